"""What is asked of a rare passage, checked before any work."""

from typing import Literal

import attrs

from cellkin.lineage.model.conditions import drivers, of_state
from cellkin.lineage.model.detector import Detector
from cellkin.lineage.model.division.inheritance.mutation import Mutation
from cellkin.lineage.model.division.inheritance.random_walk import RandomWalk
from cellkin.lineage.model.expressions.nodes import (
    AGE,
    TIME,
    Expression,
    Name,
    call,
    names,
    pending_name,
    substitute,
)
from cellkin.lineage.model.expressions.parser import checked_formula, parse
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.settings import FRAMEWORKS, REVISION, FrameworkChoice
from cellkin.lineage.model.validation.readable import check_names, pending_names, readable_names
from cellkin.lineage.support.checks import choice
from cellkin.lineage.support.errors import OptionError, excerpt
from cellkin.lineage.support.later_fields import has_later_fields, later
from cellkin.lineage.tree.transitions import Direction

# A walker's side is 0 until it arrives in the high basin, and 1 until it is back in the low one.
DIRECTIONS: tuple[Direction, Direction] = ("up", "down")


@has_later_fields
@attrs.frozen(kw_only=True)
class Question:
    """`rare_passages` describes each field."""

    model: Model
    detector: Detector
    coordinate: str | None
    direction: Direction
    framework: FrameworkChoice
    follow: Literal["one", "mother"]
    revision: int = later(REVISION, absent=2)  # of the engine

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.detector, Detector):
            raise OptionError(
                f"detect is {excerpt(self.detector)}. "
                'Give one detector, such as Detector("X - Y", low=-15, high=15).'
            )
        choice(self.direction, "direction", ("both", *DIRECTIONS), error=OptionError)
        choice(self.framework, "framework", FRAMEWORKS, error=OptionError)
        choice(self.follow, "value of follow", ("one", "mother"), error=OptionError)
        readable = readable_names(self.model)
        check_names(parse(self.detector.expression), readable, "the detector")
        if self.coordinate is not None:
            formula = checked_formula(self.coordinate, "the coordinate")
            check_names(parse(formula), readable | pending_names(self.model), "the coordinate")
        self._require_steady_state()

    def _require_steady_state(self) -> None:
        model, clocks = self.model, {TIME.name, *[AGE.name] * (self.framework == "fixed")}
        obstacles = {
            "death": model.death is not None,
            "a medium": model.medium is not None,
            "mutation or a random walk": isinstance(
                model.division.inheritance, Mutation | RandomWalk
            ),
            "inputs": bool(model.inputs),
            "an expression that reads the time": clocks & (drivers(model) | names(self.signal)),
        }
        for obstacle in filter(obstacles.get, obstacles):
            raise OptionError(
                f"rare passages are those of one lineage in steady conditions, so they cannot go "
                f"with {obstacle}. Drop that, or use simulate."
            )

    @property
    def sides(self) -> tuple[int, ...]:
        """Those whose passages are wanted."""
        return (0, 1) if self.direction == "both" else (DIRECTIONS.index(self.direction),)

    @property
    def signal(self) -> Expression:
        return of_state(self.detector.expression, self.model, self.detector.counts)

    @property
    def progress(self) -> Expression:
        """Pending molecules tell where the signal is going, so by default they count already."""
        if self.coordinate is not None:
            return of_state(self.coordinate, self.model, self.detector.counts)
        delayed = (n for n in self.model.species if pending_name(n) in pending_names(self.model))
        return substitute(
            self.signal, {n: call("+", Name(n), Name(pending_name(n))) for n in delayed}
        )
