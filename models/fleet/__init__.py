"""The fleet that the sections share, and the rates that they take from the forecasts."""
