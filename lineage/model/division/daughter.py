"""What sets the old or the new daughter of a division apart."""

from collections.abc import Mapping

import attrs

from cellkin.lineage.support.checks import FrozenMapping, mapping
from cellkin.lineage.support.errors import ModelError, excerpt

from ..expressions.parser import Formula, checked_formula
from .built_in import BuiltInTrigger

# Cells carry it as they do a parameter. A model that lists it as one can read it.
REPLICATIVE_AGE = "replicative_age"


def _assignments(values: Mapping[str, Formula]) -> Mapping[str, Formula]:
    listed = mapping(values, "set").items()
    return FrozenMapping({name: checked_formula(f, f"the value of {name}") for name, f in listed})


@attrs.frozen(kw_only=True)
class Daughter:
    """For `old_daughter` or `new_daughter` in a `DivisionPolicy`.

    Args:
        trigger: When it divides, in place of the policy's trigger.
        set: New values of its parameters, as expressions of those that it inherits.
    """

    trigger: BuiltInTrigger | None = None
    set: Mapping[str, Formula] = attrs.field(factory=dict, converter=_assignments)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.trigger, BuiltInTrigger | None):
            raise ModelError(
                f"one daughter's trigger cannot be {excerpt(self.trigger)}. Give a built-in one, "
                f"or let a hazard, a condition or your own rule read {REPLICATIVE_AGE}."
            )
