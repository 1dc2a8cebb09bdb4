"""Let `rare_passages` be a sweep's measure."""

from functools import partial
from typing import Any

import attrs

from cellkin.lineage.model.model import Model
from cellkin.lineage.rare.question import Question
from cellkin.lineage.rare.running import answer, checked_precision, rare_passages
from cellkin.lineage.support.errors import OptionError, warn
from cellkin.lineage.tree import LineageTree
from cellkin.lineage.tree.transitions import outdated_transitions

_OWN = ("detect", "precision", "coordinate", "direction", "time_budget")
_SHARED = ("framework", "follow")


def is_rare(measure: object) -> bool:
    return getattr(measure, "func", measure) is rare_passages


@attrs.frozen
class RareMeasure:
    """It is given a tree of one newborn, which carries the model and the seed of the run."""

    options: tuple[tuple[str, Any], ...]

    def __call__(self, tree: LineageTree) -> dict[str, float]:
        own, settings = dict(self.options), tree.settings
        assert tree.model is not None
        assert settings is not None
        question = _question(tree.model, own, settings.framework, settings.follow)
        question = attrs.evolve(question, revision=settings.revision)
        made = tree._provenance._replace(settings=attrs.evolve(settings, detect=own["detect"]))
        if note := outdated_transitions(made):
            warn(f"the sweep goes on as it began, but {note}.")
        precision, budget = own.get("precision", 0.1), own.get("time_budget")
        return answer(question, precision, budget, settings.seed, 1, progress=False)._means()


def _question(model: Model, own: dict[str, Any], framework: Any, follow: Any) -> Question:
    return Question(
        model=model,
        detector=own.get("detect"),  # type: ignore[arg-type]
        coordinate=own.get("coordinate"),
        direction=own.get("direction", "both"),
        framework=framework,
        follow=follow,
    )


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
    _question(model, own, shared.get("framework", "division"), shared["follow"])
    return RareMeasure(tuple(own.items())), shared | {"until": 0, "sample_every": 0}
