"""An operation: the support network followed day by day, through phases of surge, losses and cut links."""
