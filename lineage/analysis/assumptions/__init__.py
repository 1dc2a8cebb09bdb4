"""Tests, on the tree itself, of what the statistics assume. docs/assumptions.md lists them."""
