"""Where a measured tree came from, and what was wrong with it."""

from collections.abc import Iterable, Mapping

import attrs

from cellkin.lineage.support.checks import FrozenMapping
from cellkin.lineage.support.later_fields import has_later_fields, later

# The unit of time of a tree whose file has no times.
GENERATIONS = "generations"


def _problems(found: Mapping[str, Iterable[str]]) -> Mapping[str, tuple[str, ...]]:
    return FrozenMapping({str(kind): tuple(map(str, ids)) for kind, ids in found.items()})


def _notes(notes: Iterable[str]) -> tuple[str, ...]:
    return tuple(map(str, notes))


@has_later_fields
@attrs.frozen(kw_only=True)
class Source:
    """The origin of a measured tree.

    Attributes:
        notes: How the data were read, such as which columns were taken.
        problems: For each kind of fault in the data, the ids or rows that have it.
        time_unit, size_unit: As the file or the user states them, or empty.
        position_unit: Likewise, for x, y and z.
    """

    name: str = attrs.field(converter=str)
    notes: tuple[str, ...] = attrs.field(default=(), converter=_notes)
    problems: Mapping[str, tuple[str, ...]] = attrs.field(factory=dict, converter=_problems)
    time_unit: str = attrs.field(default="", converter=str)
    size_unit: str = later("", str)
    position_unit: str = later("", str)

    def listed_problems(self) -> list[str]:
        return [
            f"{len(ids):,} × {kind}: {', '.join(ids[:8])}{', ...' * (len(ids) > 8)}"
            for kind, ids in self.problems.items()
        ]
