"""Life laws fitted to a failure log."""
