"""Expressions of a tree's columns. They are parsed, and never run as Python."""

import ast
import operator
import re
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import OptionError, excerpt

_MOST_CHARACTERS = 20_000
_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_FUNCTIONS: dict[str, np.ufunc] = {
    name: getattr(np, name) for name in ("abs", "exp", "log", "log2", "log10", "sqrt", "floor")
} | {"min": np.minimum, "max": np.maximum, "isnan": np.isnan}
# As pandas and a model's formulas write them. Python's own would bind too tightly.
_SPELLED = {"&": " and ", "|": " or ", "~": " not ", "^": "**"}
_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|`[^`]*`|&&?|\|\|?|[~^]""")


class Query:
    """Its `value` has an entry for each row, or is one for all. Text is in UTF-8 bytes.

    Attributes:
        names: The columns that it reads.
    """

    def __init__(self, text: str, column: Callable[[str], Column]) -> None:
        self._text, self._column, self.names = text, column, set[str]()
        self._quoted: dict[str, str] = {}
        if len(text) > _MOST_CHARACTERS:
            raise self._error(f"it has over {_MOST_CHARACTERS:,} characters. Shorten it.")
        try:
            tree = ast.parse(_TOKEN.sub(self._plain, text).strip(), mode="eval")
            with np.errstate(all="ignore"):
                self.value: Column = np.asarray(self._of(tree.body))
        except OptionError:
            raise
        except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
            raise self._error(
                "write it as in treatment == 'drug' and birth_time > 100, with `backticks` "
                "around an unusual name."
            ) from None

    def _plain(self, match: re.Match[str]) -> str:
        if match[0].startswith("`"):
            self._quoted[name := f"_quoted_{len(self._quoted)}"] = match[0][1:-1]
            return f" {name} "
        return _SPELLED.get(match[0][0], match[0])

    def _error(self, fault: str) -> OptionError:
        return OptionError(f"cannot read {excerpt(self._text)}: {fault}")

    def _of(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(str(text)):
                return np.bytes_(text.encode(errors="replace"))
            case ast.Constant(bool(flag)):
                return np.bool_(flag)
            case ast.Constant(int(number) | float(number)):
                return np.float64(number)
            case ast.Name(name):
                self.names.add(name := self._quoted.get(name, name))
                return self._column(name)
            case ast.BoolOp(kind, parts):
                both = np.logical_and if isinstance(kind, ast.And) else np.logical_or
                return reduce(both, map(self._condition, parts))
            case ast.UnaryOp(ast.Not(), part):
                return ~self._condition(part)
            case ast.UnaryOp(sign, part) if type(sign) in _ARITHMETIC:
                return _ARITHMETIC[type(sign)](self._number(part))
            case ast.BinOp(left, symbol, right) if type(symbol) in _ARITHMETIC:
                return _ARITHMETIC[type(symbol)](self._number(left), self._number(right))
            case ast.Compare(first, tests, others):
                steps = zip([first, *others], tests, others, strict=False)
                return reduce(np.logical_and, (self._compared(*step) for step in steps))
            case ast.Call(ast.Name(name), parts, []) if name in _FUNCTIONS:
                if len(parts) == _FUNCTIONS[name].nin:
                    return _FUNCTIONS[name](*map(self._number, parts))
        raise self._error(
            f"{excerpt(ast.unparse(node))} is not allowed. Use columns, numbers, quoted text, "
            f"arithmetic, comparisons, in, and, or, not, and {', '.join(_FUNCTIONS)}."
        )

    def _number(self, node: ast.expr) -> Any:
        if (value := self._of(node)).dtype.kind == "S":
            raise self._error(f"{ast.unparse(node)} is text, and a number is needed.")
        return value.astype(float, copy=False)

    def _condition(self, node: ast.expr) -> Any:
        if (value := as_condition(self._of(node))) is None:
            raise self._error(f"{ast.unparse(node)} is not true or false. Compare it with a value.")
        return value

    def _compared(self, left: ast.expr, test: ast.cmpop, right: ast.expr) -> Any:
        value = self._of(left)
        if type(test) in _COMPARISONS:
            return _COMPARISONS[type(test)](*self._alike(value, self._of(right)))
        if isinstance(test, ast.In | ast.NotIn) and isinstance(
            right, ast.List | ast.Tuple | ast.Set
        ):
            found = (operator.eq(*self._alike(value, self._of(each))) for each in right.elts)
            return reduce(np.logical_or, found, np.False_) ^ isinstance(test, ast.NotIn)
        raise self._error("compare with ==, !=, <, <=, > or >=, or write in ['a', 'b'].")

    def _alike(self, one: Any, other: Any) -> tuple[Any, Any]:
        """A file does not say whether a day such as 0318 is a number, so either form matches."""
        if (one.dtype.kind == "S") == (other.dtype.kind == "S"):
            return one, other
        try:
            return one.astype(float), other.astype(float)
        except ValueError:
            raise self._error("it compares text with a number. Put the text in quotes.") from None


def as_condition(values: Column) -> Column | None:
    """True or false for each, if that is all they hold. Files write a flag as 0 or 1."""
    if values.dtype.kind == "b":
        return values
    is_flag = values.dtype.kind in "iuf" and np.all(
        (values == 0) | (values == 1) | np.isnan(values)
    )
    return np.asarray(values == 1) if is_flag else None
