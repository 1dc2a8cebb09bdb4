"""Check a run's founders and interventions against its model, and tell the model what they set."""

from collections.abc import Mapping

import numpy as np

from cellkin.lineage.support.checks import FrozenMapping, choice
from cellkin.lineage.support.columns import Column, group
from cellkin.lineage.support.errors import OptionError

from .model import Model
from .run_needs import RunNeeds
from .settings import Settings


def with_run_needs(model: Model, settings: Settings, counts_firings: bool = False) -> Model:
    """The engine's copy of the model, which knows what else the run sets."""
    states, acts = settings.founder_states or {}, settings.interventions
    check_founder_states(model, states)
    lowest = {name: values.min() for name, values in group(states, "parameter").items()}
    if acts is not None:
        check_interventions(model, acts)
        if model.medium:
            raise OptionError("interventions cannot go with a medium. Drop one of the two.")
        targets = [*model.species, *model.parameters]
        for target in np.flatnonzero(np.bincount(acts["target"] + 1)[1:]):
            if (name := targets[target]) in model.parameters:
                lowest[name] = min(
                    acts["value"][acts["target"] == target].min(), lowest.get(name, 0)
                )
    for name in settings.controls:
        lowest.setdefault(choice(name, "parameter", model.parameters, error=OptionError), 0)
    own = {name: bool(lowest[name] >= 0) for name in model.parameters if name in lowest}
    return model._for_run(
        RunNeeds(FrozenMapping(own), bool(states), acts is not None, counts_firings)
    )


def check_founder_states(model: Model, states: Mapping[str, Column]) -> None:
    """They may come from a file, and compiled code trusts every length."""
    pending = list(group(states, "pending").values())
    counts = [*group(states, "amount").values(), *pending]
    is_sound = not states or (
        {"volume", "birth_volume", "age"} <= states.keys()
        and len({values.shape for key, values in states.items() if key != "due"}) == 1
        and group(states, "amount").keys() <= model.species.keys()
        and group(states, "parameter").keys() <= model.parameters.keys()
        and all(np.all((values >= 0) & (values <= 2**53)) for values in counts)
        and sum(values.sum() for values in pending) == len(states.get("due", ()))
    )
    if not is_sound:
        raise OptionError("these founder_states are not of this model. Give founders a table.")


def check_interventions(model: Model, acts: Mapping[str, Column]) -> None:
    """A `target` numbers the species and then the parameters, and is -1 for a removal."""
    kinds = {name: values.dtype.kind for name, values in acts.items()}
    is_sound = kinds == {"id": "i", "time": "f", "target": "i", "value": "f"}
    if is_sound := is_sound and len({values.shape for values in acts.values()}) == 1:
        target, value, species = acts["target"], acts["value"], len(model.species)
        is_valid = (target >= -1) & (target < species + len(model.parameters))
        is_valid &= np.isfinite(value) & (acts["time"] >= 0)
        is_sound = bool(
            np.all(is_valid & ((target >= species) | ((value >= 0) & (value <= 2**53))))
        )
    if not is_sound:
        raise OptionError("these interventions are not of this model. Give those of its own tree.")
