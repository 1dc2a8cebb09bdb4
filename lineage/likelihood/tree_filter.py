"""Run the filter of `passes.py` on one tree, for any number of models."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types

from cellkin.lineage.jit.decorators import callback, require_compiler
from cellkin.lineage.jit.records import Floats
from cellkin.lineage.support.memory import require_memory

from .nodes import Nodes
from .passes import Dynamics, Results, Room, filter_tree

_ARRAY = types.CPointer(types.float64)
_SIGNATURES = (
    (_ARRAY, _ARRAY, types.float64, types.float64, _ARRAY, _ARRAY),
    (_ARRAY, _ARRAY, types.int64, _ARRAY),
    (_ARRAY,) * 5,
)


def compiled(*functions: Callable[..., float]) -> list[Any]:
    """Of a model's `step`, `observe` and `divide`. Their addresses hold while these are kept."""
    require_compiler()
    return [callback(*pair) for pair in zip(functions, _SIGNATURES, strict=True)]


class TreeFilter:
    """`signals` has a row for each node, with NaN for what is missing."""

    def __init__(self, nodes: Nodes, signals: Floats, states: int) -> None:
        self.nodes, self._signals, self._states = nodes, np.ascontiguousarray(signals), states
        self._room = self._new_room(smooths=False)

    def filtered(self, model: Dynamics) -> Results:
        """The terms of the log-likelihood, and the residuals."""
        return self._run(model, self._room, 0)

    def smoothed(self, model: Dynamics) -> Results:
        """With each state at each node, given all frames."""
        return self._run(model, self._new_room(smooths=True), len(self._signals))

    def _run(self, model: Dynamics, room: Room, smoothed: int) -> Results:
        of_signals = np.empty((2, *self._signals.shape))
        of_states = np.empty((2, smoothed, self._states))
        terms = np.empty(len(self.nodes.births)), np.empty(len(self.nodes.families) - 1)
        found = Results(*terms, *of_signals, *of_states)
        filter_tree(self.nodes, self._signals, model, room, found)
        return found

    def _new_room(self, smooths: bool) -> Room:
        families, n, signals = self.nodes.families, self._states, self._signals.shape[1]
        cells, nodes = (
            int(np.diff(x).max(initial=1)) for x in (families, self.nodes.starts[families])
        )
        of_nodes, of_cells = (nodes, cells) if smooths else (0, 0)
        shapes = {
            "jacobians": (nodes, n, n),
            **dict.fromkeys(["gradients", "gains"], (nodes, signals, n + 1)),
            **dict.fromkeys(["means", "slopes"], (cells, n)),
            **dict.fromkeys(["covariances", "curvatures", "sisters"], (cells, n, n)),
            "division_jacobians": (cells, 2 * n, n),
            "division_noises": (of_cells, 2 * n, 2 * n),
            **dict.fromkeys(["node_means", "node_slopes"], (of_nodes, n)),
            **dict.fromkeys(["noises", "node_covariances", "node_curvatures"], (of_nodes, n, n)),
            "vectors": (4, 2 * n),
            "small": (5, n, n),
            "large": (3, 2 * n, 2 * n + 1),
            "pair_noise": (2 * n, 2 * n),
        }
        needed = 8.0 * sum(np.prod(shape, dtype=float) for shape in shapes.values())
        require_memory(needed, "the filter of the largest family", "Load a range of times.")
        return Room(**{name: np.zeros(shape) for name, shape in shapes.items()})
