"""Open an SBML file, and refuse by name whatever cannot be simulated faithfully."""

import re
from typing import Any, NoReturn

from ...lineage import FileError, ModelError
from ..files import PathLike, marked_encoding, read_bytes

MAX_BYTES = 50_000_000
_MAX_NESTING = 500
_HARMLESS_PACKAGES = ("layout", "render", "groups", "l3v2extendedmath")


def library() -> Any:
    try:
        import libsbml
    except ImportError:
        raise FileError("SBML needs libsbml. Install it: pip install python-libsbml") from None
    return libsbml


def refuse(element: Any, cause: str, remedy: str) -> NoReturn:
    name = (
        element.getId() or getattr(element, "getVariable", str)() or f"at line {element.getLine()}"
    )
    raise ModelError(f"{element.getElementName()} {name}: {cause}. {remedy}.")


def read_document(path: PathLike) -> Any:
    libsbml, content = library(), read_bytes(path, MAX_BYTES)
    declared = re.match(rb"<\?xml[^>]*encoding=.(?:iso-8859|windows-125)", content, re.IGNORECASE)
    text = content.decode(
        marked_encoding(content) or ("cp1252" if declared else "utf-8"), "replace"
    )
    _require_tame(text, path)
    body = re.sub(r"^\s*<\?xml[^>]*\?>", "", text)
    document = libsbml.readSBMLFromString('<?xml version="1.0" encoding="UTF-8"?>' + body)
    for error in map(document.getError, range(document.getNumErrors())):
        if (
            error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR
            and error.getPackage() not in _HARMLESS_PACKAGES
        ):
            message = " ".join(error.getMessage().split())
            raise FileError(f"{path}, line {error.getLine()}: {message}")
    if document.getModel() is None or document.getLevel() < 2:
        raise FileError(f"{path} holds no model of SBML level 2 or 3. Convert it to one.")
    return document


def _require_tame(text: str, path: PathLike) -> None:
    """libsbml expands entities and recurses into nested elements, both without limit."""
    if "<!ENTITY" in text:
        raise FileError(f"{path} declares XML entities, which are never expanded. Remove them.")
    depth = 0
    for tag in re.finditer(r"<(/?)[^<>!?][^<>]*>", text):
        depth += -1 if tag[0].startswith("</") else 0 if tag[0].endswith("/>") else 1
        if depth > _MAX_NESTING:
            raise FileError(
                f"{path} nests elements over {_MAX_NESTING} deep. Simplify its formulas."
            )


def require_supported(document: Any) -> None:
    model = document.getModel()
    packages = [document.getPlugin(i).getPackageName() for i in range(document.getNumPlugins())]
    packages += map(document.getUnknownPackagePrefix, range(document.getNumUnknownPackages()))
    for package in packages:
        if package not in _HARMLESS_PACKAGES:
            refuse(model, f"it uses the SBML package {package!r}", "Flatten it to core SBML")
    if model.getNumCompartments() > 1:
        refuse(model.getCompartment(1), "a cell here is one compartment", "Merge the compartments")
    for rule in model.getListOfRules():
        if rule.isRate():
            refuse(rule, "a rate rule has no molecules", "Write its gain and loss as reactions")
        if rule.isAlgebraic():
            refuse(rule, "an algebraic rule cannot be simulated", "Solve it, as an assignment rule")
    for element in (model, *model.getListOfSpecies()):
        if element.isSetConversionFactor():
            refuse(element, "it has a conversion factor", "Put the factor in the stoichiometries")
    for reaction in model.getListOfReactions():
        _require_plain_reaction(reaction)
    for event in model.getListOfEvents():
        if event.isSetDelay() or event.isSetPriority() or not event.isSetTrigger():
            cause = "it has a delay or a priority, or no trigger"
            refuse(event, cause, "Remove those, and put a fixed delay in the trigger's time")
        is_early = event.getUseValuesFromTriggerTime() and event.getTrigger().getPersistent()
        if not is_early and _events_interact(model, event):
            cause = "another event at the same instant could change its trigger or its values"
            refuse(event, cause, "Make it persistent, with values from trigger time")


def _require_plain_reaction(reaction: Any) -> None:
    if reaction.isSetFast() and reaction.getFast():
        refuse(reaction, "it is marked fast", "Give it a high rate instead")
    if not reaction.isSetKineticLaw() or not reaction.getKineticLaw().isSetMath():
        refuse(reaction, "it has no kinetic law", "Add one")
    if "DelayType" in reaction.getAnnotationString():
        cause = "its delayed products exist only in a bioscrape annotation"
        refuse(reaction, cause, "Remove that, run cellkin convert, and add the products and delay")


def _events_interact(model: Any, event: Any) -> bool:
    others = [other for other in model.getListOfEvents() if other.this != event.this]
    formulas = [event.getTrigger(), *event.getListOfEventAssignments()]
    text = " ".join(library().formulaToL3String(part.getMath()) or "" for part in formulas)
    read = set(re.findall(r"\w+", text))
    changed = {a.getVariable() for other in others for a in other.getListOfEventAssignments()}
    ruled = {rule.getVariable() for rule in model.getListOfRules()}
    return bool(changed) and not read.isdisjoint(changed | ruled)
