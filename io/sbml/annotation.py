"""The whole model in an annotation, for what SBML cannot say. Other tools keep it, unread."""

import contextlib
import json
import math
from typing import Any
from xml.sax.saxutils import escape

import attrs

from ...lineage import Model, ModelError
from ...lineage.support.errors import located
from ..model_data import from_data, to_data
from .core import Identities, core_document
from .document import library
from .reading import read_source
from .source import Source

_NAMESPACE = "urn:cellkin:model:1"


def annotation_of(model: Model) -> str:
    text = escape(json.dumps(to_data(model)))
    element = f'<cellkin:model xmlns:cellkin="{_NAMESPACE}">{text}</cellkin:model>'
    return f"<annotation>{element}</annotation>"


def saved_model(sbml: Any) -> Model | None:
    parent = sbml.getAnnotation()
    for node in map(parent.getChild, range(parent.getNumChildren())) if parent else ():
        if node.getURI() == _NAMESPACE:
            parts = map(node.getChild, range(node.getNumChildren()))
            with located("its cellkin annotation"):
                try:
                    data = json.loads("".join(part.getCharacters() for part in parts))
                except (ValueError, RecursionError):
                    raise ModelError("it is damaged. Remove it, to read the SBML alone.") from None
                return from_data(data)
    return None


def with_edited_values(saved: Model, sbml: Any) -> Model | None:
    """The saved model with the file's values, unless another tool has changed more than those."""
    new = read_source(sbml)
    for as_of_0_1 in (False, True):
        text = library().writeSBMLToString(core_document(saved, as_of_0_1=as_of_0_1))
        written = library().readSBMLFromString(text)
        if _structure(old := read_source(written.getModel())) == _structure(new):
            break
    else:
        return None
    names = {old.name(identity): name for name, identity in Identities(saved).items()}
    before, after = _values(old), _values(new)
    changed = {
        names.get(n, ""): x
        for n, x in after.items()
        if not math.isclose(x, before[n], rel_tol=1e-14)
    }
    if not changed.keys() <= {*saved.species, *saved.parameters} - {"system_size"}:
        return None
    return saved.with_values(
        **{n: round(x) if n in saved.species else x for n, x in changed.items()}
    )


def _structure(source: Source) -> tuple[Any, ...]:
    parts = source.species, source.rules, source.rates, source.fluxes, source.triggers
    return source.parameters.keys(), *parts


def _values(source: Source) -> dict[str, float]:
    return source.parameters | {name: source.start_amount(name) for name in source.counted}


def carried_over(saved: Model, edited: Model) -> tuple[Model, str]:
    """The edited model with what still fits of the annotation, and a note of what that is."""
    identities = Identities(saved)
    delays = dict(zip(identities.reactions, (r.delay for r in saved.reactions), strict=True))
    delayed = [attrs.evolve(r, delay=delays.get(str(r.name), r.delay)) for r in edited.reactions]
    parts: dict[str, Any] = {"reactions": delayed}
    parts |= {key: getattr(saved, key) for key in ("growth", "production_parameters", "division")}
    parts |= {key: getattr(saved, key) for key in ("death", "compensate_delay")}
    lost = list(parts)
    for key, part in parts.items():
        with contextlib.suppress(ModelError):
            edited = attrs.evolve(edited, **{key: part})
            lost.remove(key)
    words = ", ".join(key.replace("reactions", "delays") for key in lost)
    note = (
        "Its formulas have changed since cellkin wrote it, so the SBML is read, in which bursts "
        "have their mean size and a medium is part of the cell. Growth, policies and delays come "
        f"from the annotation{f', but for what no longer fits: {words}' * bool(lost)}."
    )
    return attrs.evolve(edited, notes=[*edited.notes, note]), note
