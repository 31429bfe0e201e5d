"""Wear and combat damage together: inputs and the forecast."""
