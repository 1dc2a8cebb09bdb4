"""A model as plain data, and back: the form that model files and saved trees share."""

from collections.abc import Mapping
from typing import Any, NoReturn

import attrs
import numpy as np

from .. import lineage
from ..lineage import Detector, DivisionPolicy, Model, ModelError, Reaction, Settings
from ..lineage.model.division.built_in import BuiltInRule
from ..lineage.model.division.custom import CustomRule
from ..lineage.model.division.inheritance import INHERITANCES
from ..lineage.model.division.partitions import PARTITIONS
from ..lineage.model.division.policy import described
from ..lineage.model.division.triggers import TRIGGERS
from ..lineage.model.network.reaction import place_of
from ..lineage.support.checks import choice, mapping, sequence
from ..lineage.support.errors import located
from ..lineage.support.later_fields import stated_fields

_DISTRIBUTIONS = {
    "gamma": lineage.Gamma,
    "uniform": lineage.Uniform,
    "lognormal": lineage.LogNormal,
    "exponential": lineage.Exponential,
    "empirical": lineage.Empirical,
    "normal": lineage.Normal,
}
_BURSTS = {"geometric": lineage.Geometric, "poisson": lineage.Poisson}
_GROWTH = {"exponential": lineage.ExponentialGrowth, "linear": lineage.LinearGrowth}
_INPUTS = {"steps": lineage.Steps, "pulses": lineage.Pulses}
_KINDS: dict[type, str] = {
    kind: name
    for kinds in (_DISTRIBUTIONS, _BURSTS, _GROWTH, _INPUTS)
    for name, kind in kinds.items()
}


@attrs.frozen(repr=False)
class Unavailable:
    """Stands for a rule that was written in Python. A file holds its description, and no code."""

    description: str

    def __repr__(self) -> str:
        return self.description

    def _refuse(self, *arguments: object) -> NoReturn:
        raise ModelError(
            f"{self.description} was written in Python, and a file holds no code. "
            "Give the policy again with division=."
        )

    division_volume = split_molecules = inherit = _refuse


def to_data(value: Any) -> Any:
    """A model, or any part of one, as what JSON and TOML can hold."""
    if isinstance(value, CustomRule):
        return {"kind": "python", "description": described(value)}
    if attrs.has(type(value)):
        fields = stated_fields(value).items()
        data = {name: to_data(field) for name, field in fields if field is not None}
        if isinstance(value, BuiltInRule):
            return {"kind": value._kind} | data
        for kind, name in _KINDS.items():
            if isinstance(value, kind):
                return {"law" if kind in _GROWTH.values() else "kind": name} | data
        return data
    if isinstance(value, Mapping):
        return {name: to_data(item) for name, item in value.items()}
    if isinstance(value, np.ndarray):
        return value.tolist()
    return list(map(to_data, value)) if isinstance(value, tuple) else value


def from_data(data: Any) -> Model:
    fields = dict(mapping(data, "a model"))
    reactions = sequence(fields.get("reactions", ()), "reactions (write [[reactions]])")
    fields["reactions"] = [_reaction(*entry) for entry in enumerate(reactions)]
    with located("growth"):
        growth = fields.get("growth", {})
        growth = {"law": "exponential", **growth} if isinstance(growth, Mapping) else growth
        fields["growth"] = _tagged(growth, _GROWTH, tag="law")
    if not isinstance(fields.get("division", ""), str):
        with located("division"):
            fields["division"] = _division(fields["division"])
    if isinstance(fields.get("death"), Mapping):
        with located("death"):
            fields["death"] = _tagged(
                {"kind": "hazard", **fields["death"]}, {"hazard": lineage.Hazard}
            )
    with located("inputs"):
        inputs = mapping(fields.get("inputs", {}), "it")
        fields["inputs"] = {name: _tagged(schedule, _INPUTS) for name, schedule in inputs.items()}
    with located("fluctuations"):
        noisy = mapping(fields.get("fluctuations", {}), "it").items()
        fields["fluctuations"] = {n: _built(lineage.Fluctuation, mapping(x, n)) for n, x in noisy}
    events = sequence(fields.get("events", ()), "events (write [[events]])")
    fields["events"] = [_event(*entry) for entry in enumerate(events)]
    if "medium" in fields:
        with located("medium"):
            fields["medium"] = _medium(fields["medium"])
    return _built(Model, fields)  # type: ignore[no-any-return]


def saveable_data(model: Model) -> Any:
    """Data from which an equal model can be made."""
    data = to_data(model)
    if not isinstance(model, Model) or from_data(data) != model:
        raise ModelError("a model file cannot hold a policy written in Python. Use built-in rules.")
    return data


def settings_from_data(data: Mapping[str, Any]) -> Settings:
    detectors = [Detector(**fields) for fields in data["detect"]]
    return Settings(**{"revision": 1, "method": "thinning", **data, "detect": detectors})


def _reaction(index: int, data: Any) -> Reaction:
    fields = dict(mapping(data, f"reaction {index + 1}"))
    with located(place_of(index, fields.get("equation", ""))):
        for key, kinds in (("delay", _DISTRIBUTIONS), ("burst", _BURSTS)):
            if isinstance(fields.get(key), Mapping):
                with located(key):
                    fields[key] = _tagged(fields[key], kinds)
        return _built(Reaction, fields)  # type: ignore[no-any-return]


def _medium(data: Any) -> lineage.Medium:
    fields = dict(mapping(data, "it"))
    reactions = sequence(fields.get("reactions", ()), "reactions (write [[medium.reactions]])")
    fields["reactions"] = [_reaction(*entry) for entry in enumerate(reactions)]
    return _built(lineage.Medium, fields)  # type: ignore[no-any-return]


def _event(index: int, data: Any) -> lineage.Event:
    with located(f"event {index + 1}"):
        return _built(lineage.Event, mapping(data, "it"))  # type: ignore[no-any-return]


def _division(data: Any) -> DivisionPolicy:
    fields = dict(mapping(data, "it"))
    choices = {"trigger": TRIGGERS, "partition": PARTITIONS, "inheritance": INHERITANCES}
    trigger = fields.get("trigger")
    if isinstance(trigger, Mapping) and isinstance(trigger.get("delay"), Mapping):
        with located("delay"):
            fields["trigger"] = {**trigger, "delay": _tagged(trigger["delay"], _DISTRIBUTIONS)}
    if isinstance(fields.get("volume_share"), Mapping):
        choices["volume_share"] = _DISTRIBUTIONS
    if fields.get("inheritance") == "none":
        del fields["inheritance"]
    for key in choices.keys() & fields.keys():
        with located(key):
            fields[key] = _rule(fields[key], choices[key])
    for key in fields.keys() & {"old_daughter", "new_daughter"}:
        with located(key):
            fields[key] = _daughter(fields[key])
    with located("per_species"):
        rules = mapping(fields.get("per_species", {}), "it")
        fields["per_species"] = {name: _rule(rule, PARTITIONS) for name, rule in rules.items()}
    return _built(DivisionPolicy, fields)  # type: ignore[no-any-return]


def _daughter(data: Any) -> lineage.Daughter:
    fields = dict(mapping(data, "it"))
    if "trigger" in fields:
        fields["trigger"] = _tagged(fields["trigger"], TRIGGERS)
    return _built(lineage.Daughter, fields)  # type: ignore[no-any-return]


def _rule(data: Any, kinds: Any) -> Any:
    if isinstance(data, Mapping) and data.get("kind") == "python":
        return Unavailable(str(data.get("description")))
    return _tagged(data, kinds)


def _tagged(data: Any, kinds: Any, tag: str = "kind") -> Any:
    """An object from `{ kind = "name", ... }`, or from its bare name."""
    fields = {tag: data} if isinstance(data, str) else dict(mapping(data, "it"))
    if tag not in fields:
        raise ModelError(f"it needs a {tag}. Choose from {', '.join(kinds)}.")
    name = fields.pop(tag)
    name = name.strip().lower().replace("_", "-") if isinstance(name, str) else name
    return _built(kinds[choice(name, tag, kinds)], fields)


def _built(kind: Any, fields: Mapping[str, Any]) -> Any:
    declared = {field.name: field for field in attrs.fields(kind) if field.init}
    for key in fields:
        choice(key, "key", declared)
    for name, field in declared.items():
        if field.default is attrs.NOTHING and name not in fields:
            raise ModelError(f"the key {name!r} is missing. Add it.")
    return kind(**fields)
