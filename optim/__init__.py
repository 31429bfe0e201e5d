"""The searches: each takes validated inputs and returns a result."""
