from typing import Any

import click

from ..files import check_writable
from . import options
from .reading import files, read, read_options


@click.command()
@files
@options.output("The file to write.")
@click.option(
    "--format", metavar="csv|ctc|geff|napari|newick|graphml", help="[default: by the suffix]"
)
@click.option(
    "--table", metavar="cells|traces|transitions|medium", help="For CSV.  [default: traces]"
)
@options.force
@read_options
def export(
    file: tuple[str, ...],
    output: str,
    format: Any,
    table: Any,
    force: bool,
    **reading: Any,
) -> None:
    """Write the tree in FILE for another tool."""
    from ..exports import formats, geff

    is_folder = formats.format_of(output, format) == "geff"
    (geff.check_geff_writable if is_folder else check_writable)(output, replace=force)
    formats.export(read(file, reading), output, format=format, table=table)
    click.echo(f"wrote {output}")
