"""What every result is built from: records, statuses, warnings and tables."""
