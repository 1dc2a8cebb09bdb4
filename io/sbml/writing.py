"""Save a model as SBML, and say what other tools will not see of it."""

from ...lineage import Model
from ...lineage.model.conditions import read_by_network
from ...lineage.model.cycle_names import fixed_at_birth
from ...lineage.model.expressions.nodes import names
from ...lineage.model.expressions.parser import parse
from ...lineage.model.network.bursts import RandomBurst, reads_state
from ...lineage.model.network.reaction import law_of
from ...lineage.support.errors import ModelError, warn
from ..drafts import replacing
from ..files import PathLike
from ..model_data import saveable_data
from .annotation import annotation_of
from .core import core_document, reads_pending
from .document import library


def save_sbml(model: Model, path: PathLike) -> None:
    """Write SBML level 3 that `load_sbml` reads back as an equal model.

    Other tools see the reactions at a fixed volume, with amounts in molecules. All else is in an
    annotation, and a warning lists it.
    """
    saveable_data(model)
    read = read_by_network(model).union(*map(names, model._expanded.values()))
    if not read.isdisjoint(fixed_at_birth(model)):
        raise ModelError("SBML has no birth_volume or phase. Save this model as a model file.")
    if any(reads_state(reaction.burst, model.parameters) for reaction in model.reactions):
        raise ModelError("SBML has no bursts that read the state. Save this model as a model file.")
    document = core_document(model)
    document.getModel().setAnnotation(annotation_of(model))
    with replacing(path) as draft:
        draft.write_text(library().writeSBMLToString(document), encoding="utf-8")
    warn(
        f"in {path}, other tools see one cell of fixed volume, with no dilution. They will not "
        f"see its {', '.join(_unseen(model))}."
    )


def _unseen(model: Model) -> list[str]:
    reactions = model.reactions
    formulas = [*map(law_of, reactions), *map(parse, model.derived.values())]
    formulas += [parse(event.when) for event in model.events]
    has = {
        "growth": True,
        "division policy": True,
        "delays": any(each.delay is not None for each in reactions),
        "spread of burst sizes": any(isinstance(each.burst, RandomBurst) for each in reactions),
        "reactions of pending molecules": any(map(reads_pending, reactions)),
        "fluctuations": bool(model.fluctuations),
        "death": model.death is not None,
        "age, which they take for the time": any("age" in names(node) for node in formulas),
        "other cells in the medium": model.medium is not None,
    }
    return [part for part, is_there in has.items() if is_there]
