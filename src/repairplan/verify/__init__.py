"""Checks plans by discrete-event simulation: predicted beside simulated, targets and risks."""
