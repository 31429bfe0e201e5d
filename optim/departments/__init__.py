"""The search for the cheapest repair departments of one workshop."""
