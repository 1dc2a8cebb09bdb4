from typing import Any

import click

from ..files import check_writable
from . import options
from .reading import files, read, read_options


@click.command()
@files
@options.output("The HTML file to write.")
@options.uncensored()
@options.static
@options.grouping
@options.force
@read_options
def report(
    file: tuple[str, ...],
    output: str,
    uncensored: bool,
    static: bool,
    by: str | None,
    replicate: str | None,
    force: bool,
    **reading: Any,
) -> None:
    """Write one HTML file, which works offline, to explore the tree in FILE."""
    from ... import io

    check_writable(output, replace=force)
    io.report(
        read(file, reading),
        output,
        uncensored=uncensored,
        static=static,
        by=by,
        replicate=replicate,
    )
    click.echo(f"wrote {output}")
