import json
from typing import Any

import click

from ..files import check_writable
from . import options
from .reading import files, read, read_options


@click.command()
@files
@options.as_json
@click.option(
    "--species", metavar="NAME", help="For the curves.  [default: the first that is no gene]"
)
@options.uncensored(default=None)
@click.option(
    "--detrend", is_flag=True, help="Remove trends, such as bleaching, before correlating."
)
@click.option("--plot", metavar="PATH", help="Also draw the tree and its correlations.")
@options.force
@read_options
def analyze(
    file: tuple[str, ...],
    as_json: bool,
    species: str | None,
    uncensored: bool | None,
    detrend: bool,
    plot: str | None,
    force: bool,
    **reading: Any,
) -> None:
    """Show the counts and kin correlations of the tree in FILE."""
    from ...lineage import analysis
    from ..text import as_text

    if plot and detrend:
        raise click.UsageError("--plot draws the values with their trends. Drop it, or --detrend.")
    if plot:
        check_writable(plot, replace=force)
    tree = read(file, reading)
    corrected = uncensored is not False
    if as_json:
        text = json.dumps(analysis.summary(tree, uncensored=uncensored, detrend=detrend), indent=2)
    else:
        summary = analysis.summary(tree, uncensored=None if corrected else False, detrend=detrend)
        text = as_text(tree, summary, species, corrected, detrend)
    if plot:
        from ..plots.overview import overview, save_figure

        save_figure(overview(tree, species, corrected), plot)
    click.echo(text)
