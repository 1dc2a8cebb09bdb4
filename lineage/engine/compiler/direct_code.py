"""Generate one step of Gillespie's direct method, and the function that runs it in a loop."""

from collections.abc import Sequence
from itertools import pairwise

from cellkin.lineage.model.expressions.nodes import names

from ..kernel import direct
from .blocks import Block
from .functions import Law, balanced, completed, definition, source_of
from .slots import Slots
from .sums import running_sums

_IMPORTS = f"from {direct.__name__} import inline, math, run\n\n\n"


def react_source(laws: Sequence[Law], slots: Slots) -> str:
    used = {name for law in laws for name in (*names(law.propensity), *law.needs, *law.changes)}
    species = [name for name in slots.species if name in used]
    step = definition("step", ("counts", "constants", "pick"), _step(laws, slots, species))
    columns = [slots.species[name] for name in species]
    start = _tuple([f"np.float64(counts[{column}])" for column in columns])
    lines = [f"total, end = run(step, {start}, constants, life, job, stream, deadline, most)"]
    lines += [f"counts[{column}] = np.int64(end[{place}])" for place, column in enumerate(columns)]
    return source_of("react", [*lines, "return total"], f"{_IMPORTS}@inline\n{step}\n\n")


class _OfTuple(Block):
    """Reads counts from a tuple that holds only some species."""

    def __init__(self, slots: Slots, species: Sequence[str]) -> None:
        super().__init__(slots)
        self._places = {name: place for place, name in enumerate(species)}

    def column(self, species: str) -> str:
        return str(self._places[species])


def _step(laws: Sequence[Law], slots: Slots, species: Sequence[str]) -> list[str]:
    """A `direct.Step`. Its total is NaN if a propensity is negative."""
    block = _OfTuple(slots, species)
    rates = [
        block.assign(completed(block.number(law.propensity), law, block, "counts[{}]"))
        for law in laws
    ]
    *partial_sums, total = running_sums(rates, lambda a, b: block.assign(f"{a} + {b}"))
    target = block.assign(f"pick * {total}")
    margins = [block.assign(f"{target} - {partial}") for partial in partial_sums]
    changed = [
        f"counts[{place}] + {_change([law.changes.get(name, 0) for law in laws], margins)}"
        for place, name in enumerate(species)
    ]
    negative = [f"({rate} < 0)" for rate, law in zip(rates, laws, strict=True) if not law.is_safe]
    # Adding 0 turns -0, as from P (P - 1) at P = 0, into 0. Else the wait would be minus infinity.
    checked = f"np.nan if {balanced('|', negative or ['False'])} else {total} + 0.0"
    return [*block.lines, f"return ({checked}), {_tuple(changed)}"]


def _change(changes: Sequence[int], margins: Sequence[str]) -> str:
    """Code for the one of `changes` that belongs to the first reaction with a negative margin.

    From midway between the first and the last, go half of each difference between neighbours:
    forward where the target has passed them, and back where it has not. Halves add exactly.
    """
    terms = [repr((changes[0] + changes[-1]) / 2)]
    terms += [
        f"{'-' * (after < before)}math.copysign({abs(after - before) / 2!r}, {margin})"
        for (before, after), margin in zip(pairwise(changes), margins, strict=True)
        if after != before
    ]
    return balanced("+", terms)


def _tuple(items: Sequence[str]) -> str:
    return f"({''.join(f'{item}, ' for item in items)})"
