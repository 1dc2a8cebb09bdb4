"""Arguments and options that several commands share."""

from collections.abc import Callable, Sequence
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...lineage.errors import OptionError, excerpt, suggest

if TYPE_CHECKING:
    from ...lineage import Model

BUILT_IN = {
    "constitutive": "constitutive",
    "reporter": "reporter",
    "toggle": "toggle_switch",
    "excitable": "excitable",
    "oscillator": "oscillator",
}

force = click.option("--force", is_flag=True, help="Replace an existing output file.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON in place of text.")
uncensored = click.option(
    "--uncensored", is_flag=True, help="Leave out cells born too late to end a long cycle."
)
set_values = click.option(
    "--set",
    "assignments",
    multiple=True,
    metavar="NAME=VALUE",
    help="Change a parameter, a founder count or system_size. May be repeated.",
)


def together(*decorators: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda command: reduce(lambda done, decorate: decorate(done), decorators[::-1], command)


def output(description: str, required: bool = True) -> Callable[[Any], Any]:
    return click.option("-o", "--output", required=required, metavar="PATH", help=description)


def find_model(name: str, assignments: Sequence[str] = ()) -> "Model":
    """A built-in model or a model file, with the values of `--set`."""
    from ... import models
    from ..model_file import load_model

    if name in BUILT_IN:
        model: Model = getattr(models, BUILT_IN[name])()
    elif Path(name).suffix or Path(name).exists():
        model = load_model(name)
    else:
        raise OptionError(
            f"{excerpt(name)} is no built-in model or file. {suggest(name, BUILT_IN)}"
        )
    return model.with_values(**dict(map(_assignment, assignments)))


def _assignment(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise OptionError(f"cannot read --set {excerpt(text)}. Write NAME=NUMBER.") from None
