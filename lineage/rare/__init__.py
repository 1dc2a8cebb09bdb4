"""Rare-event sampling of first-passage times, by the weighted ensemble (WE) method.

Walkers are lineages. They are split and merged in bins of a progress coordinate, at fixed times.
"""
