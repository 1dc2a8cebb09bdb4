"""Compiled code that simulates cells, and the records that it works on.

It may not allocate, raise or call Python. It returns a `Status` for whatever it needs.
"""
