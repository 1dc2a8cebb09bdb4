"""What one run needs of a model, beyond what the model says."""

from collections.abc import Mapping
from typing import NamedTuple

from cellkin.lineage.support.checks import FrozenMapping


class RunNeeds(NamedTuple):
    """Only the engine's copy of a model has any.

    Attributes:
        own: The parameters that founders or a program set, and whether each is never negative.
        has_given_founders: Whether founders may be in mid-life.
        is_steered: Whether the tree is to have the ids by which interventions name cells.
        counts_firings: Whether each reaction has a counter.
    """

    own: Mapping[str, bool] = FrozenMapping({})
    has_given_founders: bool = False
    is_steered: bool = False
    counts_firings: bool = False
