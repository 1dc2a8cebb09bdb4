"""Compile a user's `@compiled` rule with numba, from its bytecode, so that no source is needed."""

from .answers import compile_rule

__all__ = ["compile_rule"]
