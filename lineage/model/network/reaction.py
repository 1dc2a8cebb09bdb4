"""A reaction, and the propensity that each kind of rate stands for."""

from collections.abc import Mapping
from functools import reduce

import attrs

from cellkin.lineage.support.errors import ModelError, excerpt
from cellkin.lineage.support.later_fields import has_later_fields, later

from ..distributions import Distribution, Normal
from ..expressions.nodes import (
    VOLUME,
    Expression,
    Name,
    Number,
    call,
    names,
    pending_species,
    substitute,
)
from ..expressions.parser import Formula, checked_formula, parse
from .bursts import Burst, RandomBurst
from .equation import Equation, parse_equation

# The space keeps this apart from any name that a user can write.
SYSTEM_SIZE = Name("system size")
SIZE = call("*", SYSTEM_SIZE, VOLUME)

_MOST_MET = 20
_KINDS = ("rate", "propensity", "mass_action")


@has_later_fields
@attrs.frozen(repr=False)
class Reaction:
    """One reaction, with exactly one kind of rate. Size is system size times volume.

    Args:
        equation: Such as `"2 A + B -> C"`, `"-> 10 X"` or `"X ->"`. `"pending(X) ->"` takes, at
            random, one molecule of X whose delay has not ended. A rate may read `pending(X)` too.
        rate: An expression of concentrations. It fires `size * rate` times per unit time.
        propensity: An expression of counts. It fires that many times per unit time.
        mass_action: A rate constant k. `2 A ->` fires `k A (A - 1) / size` times per unit time.
        delay: A number, an expression of parameters, or a distribution. Reactants go at once and
            products come when it ends. A species on both sides is never taken away.
        burst: Multiplies what a firing makes: a whole number, `Geometric(mean)` or
            `Poisson(mean)`. Each may be an expression, in which species are counts. A species on
            both sides is not multiplied.
        name: What errors call it, in place of its number.

    Example::

        Reaction("X ->", mass_action="d")  # first-order decay
        Reaction("X ->", rate="d * X")     # the same
        Reaction("X ->", rate="d")         # not the same: a constant flux while any X is left
    """

    equation: str
    rate: Formula | None = attrs.field(default=None, kw_only=True)
    propensity: Formula | None = attrs.field(default=None, kw_only=True)
    mass_action: Formula | None = attrs.field(default=None, kw_only=True)
    delay: Formula | Distribution | None = attrs.field(default=None, kw_only=True)
    name: str | None = attrs.field(
        default=None, kw_only=True, converter=attrs.converters.optional(str)
    )
    burst: Burst | None = later(None)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.equation, str):
            raise ModelError(f"an equation is text such as '-> X', not {excerpt(self.equation)}.")
        parse_equation(self.equation)
        given = [kind for kind in _KINDS if getattr(self, kind) is not None]
        if len(given) != 1:
            raise ModelError(
                "give exactly one of rate, propensity and mass_action; "
                f"it has {' and '.join(given) or 'none'}."
            )
        if self.mass_action is not None and sum(equation_of(self).reactants.values()) > _MOST_MET:
            raise ModelError(f"mass action takes at most {_MOST_MET} molecules. Split it in steps.")
        if isinstance(self.delay, Normal):
            raise ModelError("a normal delay can be negative. Use a gamma or lognormal one.")
        if isinstance(self.delay, RandomBurst):
            raise ModelError(f"{self.delay} is for bursts. Use a gamma or lognormal delay.")
        if isinstance(self.burst, Distribution) and not isinstance(self.burst, RandomBurst):
            raise ModelError(f"a burst is a whole number, Geometric or Poisson, not {self.burst}.")
        if self.burst is not None and max(equation_of(self).changes.values(), default=0) <= 0:
            raise ModelError("it makes nothing that a burst could multiply. Drop the burst.")
        extras = {"delay": self.delay, "burst": self.burst}
        given += [k for k, v in extras.items() if not (v is None or isinstance(v, Distribution))]
        for key in given:
            checked = checked_formula(getattr(self, key), f"its {key}", least=0)
            object.__setattr__(self, key, checked)

    def __repr__(self) -> str:
        extras = "" if self.delay is None else f", delay={self.delay!r}"
        extras += "" if self.burst is None else f", burst={self.burst!r}"
        extras += "" if self.name is None else f", name={self.name!r}"
        kind = kind_of(self)
        return f"Reaction({self.equation!r}, {kind}={getattr(self, kind)!r}{extras})"


def kind_of(reaction: Reaction) -> str:
    return next(kind for kind in _KINDS if getattr(reaction, kind) is not None)


def law_of(reaction: Reaction) -> Expression:
    return parse(getattr(reaction, kind_of(reaction)))


def equation_of(reaction: Reaction) -> Equation:
    return parse_equation(reaction.equation)


def place_of(index: int, equation: object, name: object = None) -> str:
    return f'reaction {name or index + 1} ("{excerpt(equation).strip(chr(39))}")'


def in_concentrations(node: Expression, sizes: Mapping[str, Expression]) -> Expression:
    """`node` with each of these names read as its count over its size."""
    read = (name for name in names(node) if name in sizes or pending_species(name))
    return substitute(node, {name: call("/", Name(name), sizes.get(name, SIZE)) for name in read})


def propensity_of(reaction: Reaction, sizes: Mapping[str, Expression]) -> Expression:
    """Events per unit time as an expression of counts, given that the reactants are there."""
    law = law_of(reaction)
    if reaction.propensity is not None:
        return law
    if reaction.rate is not None:
        return call("*", SIZE, in_concentrations(law, sizes))

    def met(name: str, taken: int) -> Expression:
        """Of the medium's molecules, a cell meets as many as its own volume would hold."""
        count = call("+", Name(name), call("neg", Number(float(taken)))) if taken else Name(name)
        size = sizes.get(name, SIZE)
        return count if size == SIZE else call("*", call("/", count, size), SIZE)

    reactants = equation_of(reaction).reactants.items()
    molecules = [met(name, taken) for name, needed in reactants for taken in range(needed)]
    if not molecules:
        return call("*", law, SIZE)
    encounters = reduce(lambda left, right: call("*", left, right), molecules, law)
    return reduce(lambda node, _: call("/", node, SIZE), molecules[1:], encounters)
