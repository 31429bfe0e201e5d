"""The support network: sites, spares, shops and repair levels as one model."""
