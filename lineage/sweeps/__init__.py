"""Experiments: one model over a grid of parameters, policies and frameworks."""
