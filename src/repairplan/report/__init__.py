"""Results as files for people: an HTML report and a workbook."""
