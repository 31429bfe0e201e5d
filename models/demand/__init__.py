"""Repair demand from mileage: inputs, labour laws and the forecast."""
