"""Validated inputs, evaluators and simulators. Nothing here solves, reads a file or plots."""
