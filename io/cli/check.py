import json
from typing import Any

import click

from ..files import check_writable
from . import options
from .reading import files, read, read_options


@click.command()
@files
@options.output("Save the tree without the suspects, as this HDF5 file.", required=False)
@click.option(
    "--cut",
    multiple=True,
    metavar="ID",
    help="Cut this cell, and not the suspects. May be repeated.",
)
@click.option(
    "--kind",
    "kinds",
    multiple=True,
    metavar="KIND",
    help="Only suspects of this kind. May be repeated.",
)
@click.option("--by", metavar="COLUMN", help="Judge each of its groups apart, such as treatments.")
@options.as_json
@options.force
@read_options
def check(
    file: tuple[str, ...],
    output: str | None,
    cut: tuple[str, ...],
    kinds: tuple[str, ...],
    by: str | None,
    as_json: bool,
    force: bool,
    **reading: Any,
) -> None:
    """List the cells in FILE that look like errors of tracking, and cut them out if asked."""
    from ...lineage import OptionError, analysis
    from ...lineage.analysis.checking import KINDS
    from ...lineage.support.checks import choice
    from ...lineage.tree import describe
    from ..hdf5.writer import save
    from ..text import aligned

    if cut and not output:
        raise click.UsageError("--cut makes a new tree. Name its file with -o.")
    if output:
        check_writable(output, replace=force)
    wanted = [choice(kind, "kind", KINDS, error=OptionError) for kind in kinds] or KINDS
    found = analysis.check(tree := read(file, reading), by=by)
    found = found[found["kind"].isin(wanted)]
    if output:
        save(clean := tree.cut(labels=cut) if cut else tree.cut(found), output)
        click.echo(f"{output}: {describe(clean)}", err=as_json)
    if as_json:
        click.echo(json.dumps({"cells": len(tree), "suspects": found.to_dict("records")}, indent=2))
        return
    rows = [[str(x.label), str(x.kind), f"{x.time:.6g}", str(x.reason)] for x in found.itertuples()]
    click.echo(aligned([["id", "kind", "time", "reason"], *rows]) + "\n" if rows else "", nl=False)
    click.echo(f"{len(found):,} of {len(tree):,} cells are suspect.")
