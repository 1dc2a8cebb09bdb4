"""Let `rare_passages` be a sweep's measure."""

from functools import partial
from typing import Any

import attrs

from cellkin.lineage.model.model import Model
from cellkin.lineage.rare.question import Question
from cellkin.lineage.rare.running import checked_precision, rare_passages
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.tree import LineageTree

_OWN = ("detect", "precision", "coordinate", "direction", "time_budget")
_SHARED = ("framework", "follow")


def is_rare(measure: object) -> bool:
    return getattr(measure, "func", measure) is rare_passages


@attrs.frozen
class RareMeasure:
    """It is given a tree of one newborn, which carries the model and the seed of the run."""

    options: tuple[tuple[str, Any], ...]

    def __call__(self, tree: LineageTree) -> dict[str, float]:
        assert tree.model is not None
        assert tree.settings is not None
        shared: dict[str, Any] = {"framework": tree.settings.framework, "seed": tree.settings.seed}
        shared["follow"] = tree.settings.follow
        found = rare_passages(tree.model, **dict(self.options), **shared, threads=1, progress=False)
        return found._means()


def rare_measure(
    measure: Any, model: Model, options: dict[str, Any]
) -> tuple[RareMeasure, dict[str, Any]]:
    """With the options that are left for that tree."""
    options = (measure.keywords if isinstance(measure, partial) else {}) | options
    if strange := [name for name in options if name not in (*_OWN, *_SHARED)]:
        raise OptionError(f"rare passages need no {strange[0]}. Drop it.")
    own = {name: options[name] for name in _OWN if name in options}
    shared: dict[str, Any] = {"follow": "one"} | {
        name: options[name] for name in _SHARED if name in options
    }
    checked_precision(own.get("precision", 0.1))
    Question(
        model=model,
        detector=own.get("detect"),  # type: ignore[arg-type]
        coordinate=own.get("coordinate"),
        direction=own.get("direction", "both"),
        framework=shared.get("framework", "division"),
        follow=shared["follow"],
    )
    return RareMeasure(tuple(own.items())), shared | {"until": 0, "sample_every": 0}
