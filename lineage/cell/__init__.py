"""One living cell, as users and their policies see it."""

# Released pickles of cells name this package.
from .cell import Cell, _restored

__all__ = ["Cell", "_restored"]
