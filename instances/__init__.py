"""Example instances that ship with the package."""
