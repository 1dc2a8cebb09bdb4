"""The corrections of one tree, each worked out once and when first needed."""

import weakref
from functools import cached_property

from cellkin.lineage.tree import LineageTree, data_of
from cellkin.lineage.tree.data import TreeData

from .design import is_censored, is_lineage_sample
from .follow_up import FollowUp
from .frames import Frames
from .sizes import Sizes
from .weights import Weights


class Corrections:
    def __init__(self, tree: LineageTree) -> None:
        # The data hold this object, and a circle would keep a large tree in memory.
        self._data: TreeData = weakref.proxy(data_of(tree))
        self._is_measured = tree.source is not None
        self.is_lineage_sample = is_lineage_sample(tree)

    @cached_property
    def frames(self) -> Frames:
        return Frames(self._data, self._is_measured)

    @cached_property
    def sizes(self) -> Sizes | None:
        """None where sizes are taken as exact: in a simulation, or with one row for each cell."""
        has_frames = self._is_measured and self._data.has_samples
        return Sizes(self._data, self.frames) if has_frames else None

    @cached_property
    def needs_weights(self) -> bool:
        return is_censored(self._data) and bool(self._data.is_complete.any())

    @cached_property
    def weights(self) -> Weights:
        """For a tree with a complete cycle."""
        follow_up = FollowUp(self._data, self.frames.interval)
        return Weights(self._data, follow_up, self.is_lineage_sample)


def corrections_of(tree: LineageTree) -> Corrections:
    derived = data_of(tree).derived
    if Corrections not in derived:
        derived[Corrections] = Corrections(tree)
    found: Corrections = derived[Corrections]
    return found
