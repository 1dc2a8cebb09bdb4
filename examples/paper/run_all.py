"""Reproduce all eight figures of the paper, and write the table of its claims."""

from importlib import import_module

from common import main

if __name__ == "__main__":
    main({number: import_module(f"figure{number}").draw for number in range(1, 9)})
