"""Read an expression from text. A user's text is never run as code."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any, NamedTuple, TypeAlias

from cellkin.lineage.support.checks import checked_field, number
from cellkin.lineage.support.errors import ModelError, excerpt, suggest

from .nodes import Call, Expression, Name, Number, call, pending_name
from .operators import COMPARISONS, FUNCTIONS

Formula: TypeAlias = float | str

MAX_LENGTH = 20_000
MAX_DEPTH = 60
_OTHER_NAMES = {"log": "Write ln or log10."}
_OTHER_NAMES |= {f"arc{name}": f"Write a{name}." for name in ("sin", "cos", "tan")}

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<symbol>\*\*|[<>=!]=|[-+*/^()<>,])"
    r"|(?P<name>[^-+*/^()<>,=!\s]+|\S)"
)


def parse(formula: Formula) -> Expression:
    return _parse_text(formula) if isinstance(formula, str) else Number(float(formula))


def checked_formula(value: object, what: str, **limits: Any) -> Formula:
    """A number within its range, or the text of a well-formed expression."""
    if not isinstance(value, str):
        return number(value, what, **limits)
    try:
        _parse_text(value)
    except ModelError as error:
        raise ModelError(f"cannot read {what} {excerpt(value)}: {error}") from None
    return value


def checked_condition(text: str) -> str:
    if not isinstance(text, str):
        raise ModelError(f"when is a condition such as 'time >= 5', not {excerpt(text)}.")
    return str(checked_formula(text, "its condition"))


formula = partial(checked_field, checked_formula)


@lru_cache(maxsize=8192)
def _parse_text(text: str) -> Expression:
    if len(text) > MAX_LENGTH:
        raise ModelError(f"it is longer than {MAX_LENGTH:,} characters. Split it up.")
    parser = _Parser(text)
    node = parser.comparison()
    if parser.token.kind != "end":
        raise parser.unexpected("an operator such as '*'")
    level = [node]
    for _ in range(MAX_DEPTH):
        level = [part for parent in level if isinstance(parent, Call) for part in parent.arguments]
    if level:
        raise _too_deep()
    return node


def _too_deep() -> ModelError:
    return ModelError(f"it nests more than {MAX_DEPTH} operations. Simplify it.")


class _Token(NamedTuple):
    kind: str
    text: str
    column: int


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text):
        token = _Token(str(match.lastgroup), match.group().replace("**", "^"), match.start() + 1)
        if token.kind == "name" and not token.text.isidentifier():
            raise ModelError(
                f"{excerpt(token.text)} at column {token.column} is no name, number or operator. "
                "Use + - * / ^, comparisons and brackets."
            )
        yield token
    yield _Token("end", "", len(text) + 1)


class _Parser:
    """Recursive descent, with one method for each level of precedence."""

    def __init__(self, text: str) -> None:
        self._tokens = _tokens(text)
        self._depth = 0
        self.token = next(self._tokens)

    def take(self, *symbols: str) -> str | None:
        if self.token.kind != "symbol" or self.token.text not in symbols:
            return None
        return self._advance().text

    def _advance(self) -> _Token:
        taken, self.token = self.token, next(self._tokens)
        return taken

    def unexpected(self, wanted: str) -> ModelError:
        found = "the end" if self.token.kind == "end" else excerpt(self.token.text)
        return ModelError(f"expected {wanted} at column {self.token.column}, but found {found}.")

    def comparison(self) -> Expression:
        node = self.sum()
        if operator := self.take(*COMPARISONS):
            node = call(operator, node, self.sum())
            if self.take(*COMPARISONS):
                raise ModelError("comparisons cannot be chained. Write (a < b) * (b < c).")
        return node

    def sum(self) -> Expression:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign == "+" else call("neg", self.product()))
        return call("+", *terms) if len(terms) > 1 else terms[0]

    def product(self) -> Expression:
        node = self.power()
        while operator := self.take("*", "/"):
            node = call(operator, node, self.power())
        return node

    def power(self) -> Expression:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise _too_deep()
        if sign := self.take("+", "-"):
            node = self.power() if sign == "+" else call("neg", self.power())
        else:
            node = self.atom()
            if self.take("^"):
                node = call("^", node, self.power())
        self._depth -= 1
        return node

    def atom(self) -> Expression:
        if self.token.kind == "number":
            if math.isinf(value := float(self._advance().text)):
                raise ModelError("a number in it is too large. Keep numbers below 1e308.")
            return Number(value)
        if self.token.kind == "name":
            name = self._advance().text
            return self.function(name) if self.take("(") else Name(name)
        if not self.take("("):
            raise self.unexpected("a number, a name or '('")
        node = self.comparison()
        self._close()
        return node

    def function(self, name: str) -> Expression:
        if name == "pending":
            if self.token.kind != "name":
                raise self.unexpected("a species")
            species = self._advance().text
            self._close()
            return Name(pending_name(species))
        if name not in FUNCTIONS:
            remedy = _OTHER_NAMES.get(name) or suggest(name, FUNCTIONS)
            raise ModelError(f"unknown function {excerpt(name)}. {remedy}")
        arguments = [self.comparison()]
        while self.take(","):
            arguments.append(self.comparison())
        self._close()
        fewest, most = FUNCTIONS[name].arity
        if not fewest <= len(arguments) <= most:
            wanted = {1: "one argument", 2: f"2 to {most} arguments", 3: "three arguments"}[fewest]
            raise ModelError(f"{name} takes {wanted}, not {len(arguments)}.")
        return call(name, *arguments)

    def _close(self) -> None:
        if not self.take(")"):
            raise self.unexpected("')'")
