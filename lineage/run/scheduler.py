"""Grow a tree in one go, or step by step under a program's control."""

from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from cellkin.lineage.cell import Cell
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.settings import Settings, frame_fraction
from cellkin.lineage.support.checks import number
from cellkin.lineage.support.columns import group
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree, data_of

from .founders import run_settings
from .policy_checks import check_policy
from .simulation import with_policy
from .stepping import Stepping
from .tree_run import TreeRun

if TYPE_CHECKING:
    import pandas as pd


class Scheduler:
    """Grows a tree: all at once with `run`, or step by step while a program steers the cells.

    Stepping changes no life. What the program does is stored in the tree's settings, so
    `Scheduler(tree.model, tree.settings).run()` repeats any run.

    Args:
        model: The model.
        settings: Those of a tree, in place of the options.
        threads, progress: As for `simulate`.
        **options: Those of `simulate`, of which stepping needs no stop. `controls` may name the
            parameters that will be set, which `cells` then shows from the start.

    Example:
        >>> scheduler = lineage.Scheduler(models.constitutive(), founders=20, seed=1)
        >>> for _ in range(5):
        ...     scheduler.advance(0.1)
        ...     cells = scheduler.cells
        ...     scheduler.set(cells, alpha=np.where(cells["X"] < 10, 50, 0))
        >>> len(scheduler.tree().interventions)
        100
    """

    _stepping: Stepping | None = None
    _time = Fraction(0)
    _has_stop, _has_own_sampling = True, True

    def __init__(
        self,
        model: Model,
        settings: Settings | None = None,
        *,
        threads: int | None = None,
        progress: bool | None = None,
        **options: Any,
    ) -> None:
        model = with_policy(model, options.pop("division", None), options.get("framework"))
        if settings is None:
            self._has_stop = any(options.get(key) is not None for key in ("generations", "until"))
            self._has_own_sampling = options.get("sample_every") is not None
            settings = run_settings(model, **options | ({} if self._has_stop else {"until": 0}))
        elif options:
            raise OptionError(f"give either settings or options such as {next(iter(options))}.")
        run = TreeRun(model, settings, threads=threads, progress=progress)
        self.model, self.settings = run.model, run.settings
        self._threads, self._progress = run.threads, progress

    def run(self) -> LineageTree:
        """Grow the tree to its stop, with any interventions so far. Each call gives the same."""
        if not self._has_stop:
            raise OptionError("this scheduler has no stop. Give generations or until, or step it.")
        if self._stepping is None:
            return self._grown(self.settings)
        return self._grown(self._until(max(self.time, self.settings.until or 0)))

    @property
    def time(self) -> float:
        """How far it has been advanced. Steps add up as decimals do: three of 0.1 make 0.3."""
        return float(self._time)

    def advance(self, duration: float) -> None:
        """Let all cells live, divide and die for this long.

        Args:
            duration: In the model's unit of time.
        """
        duration = number(duration, "duration", least=0, error=OptionError)
        numerator, denominator = frame_fraction(duration)
        time = self._time + Fraction(numerator) / Fraction(denominator)
        if float(time) > self.time:
            self._steps.advance(float(time))
        self._time = time

    @property
    def cells(self) -> "pd.DataFrame":
        """A new table of the living cells, with what has been set. Its index is their ids.

        It has `founder`, `generation`, `age`, `volume` and `birth_volume`, the count of each
        species, each parameter that may differ between cells, and the derived quantities.
        """
        from .steering import table_of

        return table_of(self._steps)

    def living_cells(self) -> Iterator[Cell]:
        """The rows of `cells` as `Cell` objects. They are copies: `set` changes the cell itself."""
        steps = self._steps
        plan = steps.plan.with_interventions(steps.settings().interventions)
        births = [part.born.cut(row, row + 1) for part in steps.parts for row in range(part.size)]
        rows, time = np.flatnonzero(~steps.is_removed), self.time
        return (Cell._born(plan, births[row], time) for row in rows)

    def set(self, cells: Any = None, /, **values: Any) -> None:
        """Set parameters or counts of living cells, from now on. Daughters inherit them.

        Events and conditions that this sets off fire now, and are seen after the next step.

        Args:
            cells: Rows of `cells`, a mask over them, ids, or `Cell` objects. By default all.
            **values: For each name, one number, or one for each of those cells.
        """
        from .steering import places_of, values_for

        places = places_of(self._steps, cells)
        checked = values_for(self._steps, places, values)
        if len(places):
            self._steps.set(places, checked)

    def remove(self, cells: Any) -> None:
        """Take living cells out now, as sorting or passaging does. Their fate is "lost".

        Args:
            cells: As for `set`.
        """
        from .steering import places_of

        if cells is None:
            raise OptionError("say which cells to remove. For all, give scheduler.cells.")
        self._steps.remove(places_of(self._steps, cells))

    def tree(self) -> LineageTree:
        """The tree so far, for which the run is repeated. The scheduler can go on afterwards."""
        tree = self._grown(self._until(self.time))
        cells, last = data_of(tree).cells, data_of(tree).tables["frontier"]
        counts = group(cells, "end_amount")
        self._steps.require_alike(
            (last["key_0"] >> np.uint64(1)).astype(np.int64),
            {name: counts[name][last["cell"]] for name in self.model.species},
        )
        return tree

    @property
    def _steps(self) -> Stepping:
        if self._stepping is None:
            self._stepping = Stepping(self.model, self.settings, self._threads, self._progress)
            check_policy(self.model, self.settings)
        return self._stepping

    def _until(self, time: float) -> Settings:
        settings = self._steps.settings()
        every = settings.sample_every if self._has_own_sampling else None
        return attrs.evolve(settings, until=time, sample_every=every)

    def _grown(self, settings: Settings) -> LineageTree:
        return TreeRun(self.model, settings, threads=self._threads, progress=self._progress).tree()
