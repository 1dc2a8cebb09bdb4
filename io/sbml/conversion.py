"""Load an SBML model for growing cells, and say what was assumed."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from ...lineage import DivisionPolicy, Duplicate, ExponentialGrowth, Model, ModelError, OptionError
from ...lineage.support.checks import choice, number
from ...lineage.support.errors import located, warn
from ..files import PathLike
from . import annotation, sizing
from .advice import advice
from .assembly import Assembly
from .document import read_document, require_supported
from .events import plain_events
from .fluxes import converted, runs_as_written, with_whole_molecules
from .reading import read_source
from .source import Source, listed
from .units import Units, litres_of, read_units


class _Unstated(int):
    """The default system size, which is 1 where the file counts molecules."""


_UNSTATED = _Unstated(1)


class Imported(NamedTuple):
    model: Model
    warnings: list[str]  # those of its notes that change the meaning
    remarks: list[str]  # what else the command line says


def load_sbml(
    path: PathLike,
    *,
    doubling_time: float | None = None,
    system_size: float = _UNSTATED,
    genes: Iterable[str] = (),
    cell_volume: str | None = None,
    medium: str | None = None,
) -> Model:
    """Read an SBML model of level 2 or 3, or Antimony. `model.notes` says what was assumed.

    Under `framework="fixed"` it has the file's rate equations. In a growing cell each kinetic law
    gives the rate per unit of volume, at the cell's concentrations. An assumption that changes the
    meaning is a warning too.

    Args:
        doubling_time: In the model's time. By default 30 minutes if its unit is a minute or more,
            and otherwise 1.
        system_size: The molecules that one unit of amount stands for. Left out, it is 1 for a file
            that counts molecules, and is chosen for any other.
        genes: Species that are duplicated at division, and not shared out.
        cell_volume: A newborn's, such as "1fL". With the file's units, it gives the system size.
        medium: The id of a compartment that all cells share.
    """
    size = None if system_size is _UNSTATED else system_size
    found = imported(path, doubling_time, size, genes, cell_volume, medium)
    for message in found.warnings:
        warn(f"{path}: {message}")
    return found.model


def imported(
    path: PathLike,
    doubling_time: float | None = None,
    system_size: float | None = None,
    genes: Iterable[str] = (),
    cell_volume: str | None = None,
    medium: str | None = None,
) -> Imported:
    options = _Options(doubling_time, system_size, genes, cell_volume, medium)
    complaints: list[str] = []
    document = read_document(path, complaints)
    with located(str(path)):
        require_supported(document)
        sbml = document.getModel()
        if (saved := annotation.saved_model(sbml)) is not None:
            if options != _Options(system_size=system_size):
                raise OptionError(
                    f"{path} holds its own growth, policies and medium. Give no option for SBML "
                    "but the system size, or convert it to a model file and edit that."
                )
            if (model := annotation.with_edited_values(saved, sbml)) is not None:
                return Imported(model.with_system_size(system_size or model.system_size), [], [])
        source = read_source(sbml)
        conversion = _Conversion(sbml, source, options)
        for complaint in complaints[:1]:
            source.assume("libsbml complains of what is not mathematics ({}).", complaint)
        found = conversion.result(Path(path).stem)
        if saved is None:
            return found
        model, note = annotation.carried_over(saved, found.model)
        return Imported(model, [*found.warnings, note], [])


def _names(genes: Iterable[str]) -> tuple[str, ...]:
    return (genes,) if isinstance(genes, str) else tuple(genes)


@attrs.frozen
class _Options:
    doubling_time: float | None = None
    system_size: float | None = None
    genes: tuple[str, ...] = attrs.field(default=(), converter=_names)
    litres: float | None = attrs.field(default=None, converter=attrs.converters.optional(litres_of))
    medium: str | None = None

    def __attrs_post_init__(self) -> None:
        for name in ("doubling_time", "system_size"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, number(value, name, above=0, error=OptionError))
        if self.system_size and self.litres:
            raise OptionError("a cell volume sets the system size. Give only one of them.")


class _Conversion:
    def __init__(self, sbml: Any, source: Source, options: _Options) -> None:
        self._sbml, self._source, self._options = sbml, source, options
        self._units = self._read_units()
        self._doubling = options.doubling_time or self._units.usual_doubling
        events = plain_events(source, self._doubling)
        amounts = {name: source.start_amount(name) for name in source.counted}
        is_plain = runs_as_written(source) and sbml.getNumCompartments() < 2
        # Such a model stays as it is down to its notes, by which a sweep's folder knows it.
        self._is_as_written = (
            is_plain
            and not (options.litres or options.medium or source.assumptions)
            and sizing.is_whole(amounts, options.system_size or 1)
        )
        source.fluxes = [with_whole_molecules(flux, source) for flux in source.fluxes]
        fluxes = source.fluxes if self._is_as_written else converted(source)
        self._parts = Assembly(source, fluxes, events, options.medium)
        self._clock = source.fresh("doubling_time")

    def _read_units(self) -> Units:
        source, medium = self._source, self._options.medium
        places = [place.getId() for place in self._sbml.getListOfCompartments()]
        if medium is not None:
            choice(medium, "compartment", places, error=OptionError)
        known = source.parameters.keys() | source.rules.keys()
        inside = (place for place in places if place != medium and source.name(place) in known)
        return read_units(self._sbml, {place: source.start(source.name(place)) for place in inside})

    def _model(self, size: float) -> Model:
        return Model(
            parameters=self._parts.parameters | {self._clock: self._doubling, "system_size": size},
            growth=ExponentialGrowth(f"ln(2) / {self._clock}"),
            **self._parts.at(size),
        )

    def result(self, stem: str) -> Imported:
        size, reason = self._size()
        genes = DivisionPolicy(per_species=dict.fromkeys(self._options.genes, Duplicate()))
        name = self._sbml.getName() or self._sbml.getId() or stem
        model = attrs.evolve(self._model(size), name=name, division=genes)
        unit = f"One unit of amount is {size:g} molecule{'s' * (size != 1)} (--system-size)."
        warnings = [f"{unit} {reason}."] if "choice" in reason or "none" in reason else []
        notes = [f"{unit} {reason}." if reason else unit, *self._parts.notes]
        notes += self._of_rounding(size) + self._of_the_rest()
        warnings += self._source.assumptions
        time = self._units.duration(self._doubling)
        said = f"{self._doubling:g} units of the model's time" if self._is_as_written else time
        growing = [
            f"they double every {said} (--doubling-time).",
            "each law is a rate per unit of volume, at the cell's concentrations.",
            *(note[0].lower() + note[1:] for note in advice(model)),
        ]
        notes += self._source.assumptions + [f"In growing cells: {note}" for note in growing]
        remarks = [f"In growing cells: that doubling time is {time}."] * self._is_as_written
        return Imported(attrs.evolve(model, notes=notes), warnings, remarks)

    def _size(self) -> sizing.Choice:
        options = self._options
        if options.litres:
            return sizing.of_cell_volume(self._units, options.litres)
        if options.system_size or self._is_as_written:
            return sizing.Choice(options.system_size or 1.0, "")
        return sizing.chosen(self._parts.amounts, self._units, self._model)

    def _of_rounding(self, size: float) -> list[str]:
        amounts = self._parts.amounts
        if self._is_as_written:
            changed = sizing.rounded(amounts, size, 1e-9).items()
            return [f"{name} starts at {round(x)}, rounded from {x:g}." for name, x in changed]
        lost = sizing.rounded(amounts, size, 0.1)
        is_given = self._options.system_size or self._options.litres
        if is_given and 2 * len(lost) > sum(amount > 0 for amount in amounts.values()):
            name, molecules = next(iter(lost.items()))
            raise ModelError(
                f"species {name}: it starts with {molecules:g} molecules, and most others are as "
                "far from whole. Raise --system-size or --cell-volume."
            )
        for name, x in sizing.rounded(amounts, size, 0.01).items():
            sentence = "Whole molecules change a founder by over 1%: {}."
            self._source.assume(sentence, f"{name} from {x:.3g} to {round(x)}")
        return []

    def _of_the_rest(self) -> list[str]:
        sbml, medium, notes = self._sbml, self._options.medium, []
        if sbml.getNumInitialAssignments():
            notes.append("Initial assignments were worked out once, so --set does not reach them.")
        if sbml.getNumConstraints():
            notes.append("The model's constraints are not checked.")
        inside = [c.getId() for c in sbml.getListOfCompartments() if c.getId() != medium]
        if len(inside) > 1:
            self._source.assume(
                "Each of the compartments {} is a fixed share of the cell, and grows and divides "
                "with it. If one is outside the cell, name it with --medium.",
                listed(inside),
            )
        if medium:
            notes.append(f"All cells share {medium}, which keeps the size that the file gives it.")
        return notes
