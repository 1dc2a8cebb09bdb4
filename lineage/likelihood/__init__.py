"""Gaussian state-space models on a lineage tree: their likelihood, and their hidden states."""
