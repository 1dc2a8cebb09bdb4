"""Measured lineages: building a tree from observations, and observing a simulated one."""
