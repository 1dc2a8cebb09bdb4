"""Plots. Each returns the matplotlib axes that it drew on."""
