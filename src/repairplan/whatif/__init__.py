"""Asks what if: sweeps over scenarios, and the sensitivity of a plan to its inputs."""
