import os
from pathlib import Path
from typing import Any

import click

from ..files import check_writable
from . import options
from .reading import read_any, read_options


@click.command()
@click.argument("file", nargs=-1, required=True, metavar="[LABEL=]FILE...")
@options.output("The HDF5 file to write.")
@click.option(
    "--column", default="group", show_default=True, help="The new column, for the labels."
)
@click.option("--join", is_flag=True, help="The files hold other channels of the same cells.")
@options.force
@read_options
def pool(
    file: tuple[str, ...], output: str, column: str, join: bool, force: bool, **reading: Any
) -> None:
    """Save several trees as one, each under its LABEL or its file's name."""
    from ... import lineage
    from ...lineage.tree import describe
    from ..hdf5.writer import save

    check_writable(output, replace=force)
    pairs = [
        text.split("=", 1) if "=" in text and not os.path.exists(text) else [Path(text).stem, text]
        for text in file
    ]
    if len(dict(pairs)) < len(pairs):
        raise click.UsageError("Two files have one label. Write each as LABEL=FILE.")
    trees = {label: read_any(path, reading) for label, path in pairs}
    save(tree := lineage.join(trees) if join else lineage.pool(trees, column), output)
    click.echo(f"{output}: {describe(tree)}")
