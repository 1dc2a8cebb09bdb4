"""Reaction networks: expressions, equations, delays and the model that holds them."""
