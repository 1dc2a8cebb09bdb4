"""The methods of simulation. Each is one subclass of `Method`, in a file of its own."""

from .base import Arrays, Method
from .choice import METHODS, method_for, preferred_method, with_method

__all__ = ["METHODS", "Arrays", "Method", "method_for", "preferred_method", "with_method"]
