from collections.abc import Callable
from typing import Any

import click

from ..files import check_writable
from . import options
from .reading import files, read, read_options


def _pairs(option: str, form: str, text: str) -> Callable[[Any], Any]:
    def split(_context: Any, _option: Any, values: tuple[str, ...]) -> dict[str, str]:
        if not all("=" in value for value in values):
            raise click.UsageError(f"Write {option} as {form}.")
        return {name.strip(): rest for name, rest in (value.split("=", 1) for value in values)}

    return click.option(option, multiple=True, metavar=form, callback=split, help=text)


@click.command("import")
@files
@options.output("The HDF5 file to write.")
@_pairs("--rename", "OLD=NEW", "Rename a channel or a column.")
@_pairs("--background", "CHANNEL=LEVEL", "Subtract a number or a column, for each unit of size.")
@_pairs("--bleaching", "CHANNEL=RATE", "Divide out bleaching. The rate may be 'fit'.")
@_pairs("--add", "NAME=EXPRESSION", "Add a column.")
@options.force
@read_options
def import_(
    file: tuple[str, ...],
    output: str,
    rename: dict[str, str],
    background: dict[str, str],
    bleaching: dict[str, str],
    add: dict[str, str],
    force: bool,
    **reading: Any,
) -> None:
    """Save a tracker's output, FILE, as a cellkin tree.

    The options that change it may be repeated, and act in the order in which they are listed.
    """
    from ...lineage.tree import describe
    from ..hdf5.writer import save

    check_writable(output, replace=force)
    tree = read(file, reading | {"where": None})
    tree = tree.rename(rename) if rename else tree
    for channel, level in background.items():
        tree = tree.subtract_background(channel, level)
    for channel, rate in bleaching.items():
        tree = tree.correct_bleaching(channel, None if rate == "fit" else click.FLOAT(rate))
    for name, expression in add.items():
        tree = tree.with_column(name, expression)
    save(tree := tree.select(reading["where"]) if reading["where"] else tree, output)
    click.echo(f"{output}: {describe(tree)}")
