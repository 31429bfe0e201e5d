"""Departments and fleets across echelons: the inputs, and the exact score of a plan."""
