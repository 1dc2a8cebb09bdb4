"""Arguments and options that several commands share."""

from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...lineage.support.errors import OptionError, excerpt, suggest

if TYPE_CHECKING:
    from ...lineage import Model

BUILT_IN = {
    "constitutive": "constitutive",
    "reporter": "reporter",
    "toggle": "toggle_switch",
    "toggle_switch": "toggle_switch",
    "excitable": "excitable",
    "oscillator": "oscillator",
    "persisters": "persisters",
    "growth_bistability": "growth_bistability",
    "quorum_sensing": "quorum_sensing",
}
_FOR_SBML = ("doubling_time", "system_size", "genes", "cell_volume", "medium")


def together(*decorators: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda command: reduce(lambda done, decorate: decorate(done), decorators[::-1], command)


force = click.option("--force", is_flag=True, help="Replace an existing output file.")
static = click.option("--static", is_flag=True, help="Make the report of pictures, with no script.")
report = together(
    click.option("--report", metavar="PATH", help="Also write an HTML report."), static
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON in place of text.")
grouping = together(
    click.option("--by", metavar="COLUMN", help="Analyse each of its groups, such as treatments."),
    click.option(
        "--replicate", metavar="COLUMN", help="Count each of its values, such as days, once."
    ),
)


def uncensored(default: bool | None = True) -> Callable[[Any], Any]:
    return click.option(
        "--uncensored/--plain",
        default=default,
        help="Put the corrected values at the top level of the JSON too, or leave them out."
        if default is None
        else "Correct for the cut, lost tracks and frames (the default), or do not.",
    )


model_options = together(
    click.option(
        "--set",
        "assignments",
        multiple=True,
        metavar="NAME=VALUE",
        help="Change a parameter, a founder count or system_size. May be repeated.",
    ),
    click.option("--doubling-time", type=float, help="For SBML, in the model's unit of time."),
    click.option("--system-size", type=float, help="Molecules in one unit of amount."),
    click.option("--genes", metavar="A,B", help="For SBML: species to duplicate at division."),
    click.option("--cell-volume", metavar="1fL", help="For SBML: with its units, sets that size."),
    click.option("--medium", metavar="ID", help="For SBML: the compartment that all cells share."),
)


def output(description: str, required: bool = True) -> Callable[[Any], Any]:
    return click.option("-o", "--output", required=required, metavar="PATH", help=description)


def check_report(report: str | None, static: bool, *others: str | None) -> None:
    if static and not report:
        raise click.UsageError("--static is for a report. Name the HTML file to write too.")
    if report and Path(report).resolve() in (Path(path).resolve() for path in others if path):
        raise click.UsageError("Give the report a name of its own.")


def find_model(name: str, chosen: dict[str, Any]) -> "Model":
    """A built-in model, a model file or SBML. Takes the `model_options` out of `chosen`."""
    from ... import io, models
    from ..model_file import is_sbml

    values = dict(map(_assignment, chosen.pop("assignments")))
    sbml = {key: value for key in _FOR_SBML if (value := chosen.pop(key)) is not None}
    if "system_size" in sbml and "system_size" in values:
        raise OptionError("the system size is given twice. Drop --system-size or its --set.")
    if name not in BUILT_IN and not Path(name).suffix and not Path(name).exists():
        raise OptionError(
            f"{excerpt(name)} is no built-in model or file. {suggest(name, BUILT_IN)}"
        )
    if name not in BUILT_IN and is_sbml(name):
        sbml["genes"] = sbml.get("genes", "").replace(",", " ").split()
        if "system_size" in values:
            sbml["system_size"] = values.pop("system_size")
        return _from_sbml(name, sbml, chosen.get("framework") != "fixed").with_values(**values)
    if sbml.keys() - {"system_size"}:
        option = min(sbml.keys() - {"system_size"}).replace("_", "-")
        raise OptionError(f"--{option} is for SBML. Use --set, or edit the model.")
    model: Model = getattr(models, BUILT_IN[name])() if name in BUILT_IN else io.load_model(name)
    return model.with_values(**sbml | values)


def _from_sbml(path: str, chosen: dict[str, Any], grows: bool) -> "Model":
    from ..sbml.conversion import imported

    model, warnings, remarks = imported(path, **chosen)
    for note in (*model.notes, *remarks):
        if grows or not note.startswith("In growing cells"):
            is_warning = note in warnings or "dilution" in note
            click.echo(f"{path}: {'warning: ' * is_warning}{note}", err=True)
    return model


def _assignment(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise OptionError(f"cannot read --set {excerpt(text)}. Write NAME=NUMBER.") from None
