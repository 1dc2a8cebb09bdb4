"""Approximate Bayesian computation (ABC) on movies: pyABC gets our simulator and summaries."""
