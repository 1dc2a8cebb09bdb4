"""An event: assignments that happen when a condition comes true."""

from collections.abc import Iterator, Mapping, Set

import attrs

from cellkin.lineage.support.checks import FrozenMapping, flag, mapping

from ..expressions.nodes import TIME, Call, Expression, names
from ..expressions.operators import COMPARISONS
from ..expressions.parser import Formula, checked_condition, checked_formula


def _assignments(values: Mapping[str, Formula]) -> Mapping[str, Formula]:
    listed = mapping(values, "set").items()
    return FrozenMapping({name: checked_formula(v, f"the value of {name}") for name, v in listed})


@attrs.frozen
class Event:
    """Each time that `when` turns from false to true, species and parameters get new values.

    Species are counts here, and are rounded to whole molecules. All values are worked out before
    any is set. Daughters inherit the parameters, and whether the condition already held.

    Args:
        when: A condition on species, parameters, `time`, `age` and `volume`.
        already_true: Whether it counts as true before time 0, so that it cannot fire at the start.
    """

    when: str = attrs.field(converter=checked_condition)
    set: Mapping[str, Formula] = attrs.field(converter=_assignments)
    already_true: bool = flag()


def uses_of_time(node: Expression) -> Iterator[Call]:
    """The innermost comparison around each `time`, or else the outermost operation."""
    if isinstance(node, Call) and TIME.name in names(node):
        inner = [use for part in node.arguments for use in uses_of_time(part)]
        yield from (use for use in inner if use.operator in COMPARISONS)
        if TIME in node.arguments or any(use.operator not in COMPARISONS for use in inner):
            yield node


def set_time(use: Call, constants: Set[str]) -> Expression | None:
    """The constant that it compares `time` itself with, if it does."""
    if use.operator not in COMPARISONS or TIME not in use.arguments:
        return None
    other = use.arguments[use.arguments[0] == TIME]
    return other if names(other) <= constants else None
