"""Plan how a fleet is repaired."""
