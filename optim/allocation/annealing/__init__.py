"""Simulated annealing over ruin-and-recreate moves. It finds plans, and proves nothing."""
