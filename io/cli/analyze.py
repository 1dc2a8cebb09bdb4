import json
from typing import TYPE_CHECKING, Any

import click

from ..files import check_writable
from . import options
from .reading import files, read, read_options

if TYPE_CHECKING:
    from ...lineage import LineageTree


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
@options.grouping
@options.force
@read_options
def analyze(
    file: tuple[str, ...],
    as_json: bool,
    species: str | None,
    uncensored: bool | None,
    detrend: bool,
    plot: str | None,
    by: str | None,
    replicate: str | None,
    force: bool,
    **reading: Any,
) -> None:
    """Show the counts and kin correlations of the tree in FILE."""
    from ...lineage import analysis
    from ...lineage.analysis.grouping import groups, with_replicate
    from ..text import as_text

    if plot and detrend:
        raise click.UsageError("--plot draws the values with their trends. Drop it, or --detrend.")
    if plot and by:
        raise click.UsageError("--plot draws one tree. Use --where, or 'cellkin report --by'.")
    if plot:
        check_writable(plot, replace=force)
    tree = with_replicate(read(file, reading), replicate)
    corrected = uncensored is not False

    def in_words(tree: "LineageTree") -> str:
        summary = analysis.summary(tree, uncensored=None if corrected else False, detrend=detrend)
        return as_text(tree, summary, species, corrected, detrend)

    if as_json:
        text = json.dumps(
            analysis.summary(tree, uncensored=uncensored, detrend=detrend, by=by), indent=2
        )
    elif by:
        text = "\n\n".join(f"{by} = {name}\n{in_words(group)}" for name, group in groups(tree, by))
    else:
        text = in_words(tree)
    if plot:
        from ..plots.overview import overview, save_figure

        save_figure(overview(tree, species, corrected), plot)
    click.echo(text)
