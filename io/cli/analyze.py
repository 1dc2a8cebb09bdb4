import json

import click

from ..files import check_writable
from . import options


@click.command()
@click.argument("file")
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of text.")
@click.option("--species", metavar="NAME", help="The species of the curves.  [default: the first]")
@click.option(
    "--uncensored", is_flag=True, help="Leave out cells born too late to end a long cycle."
)
@click.option("--plot", metavar="PATH", help="Also draw the tree and its correlations.")
@options.force
def analyze(
    file: str, as_json: bool, species: str | None, uncensored: bool, plot: str | None, force: bool
) -> None:
    """Show the counts and kin correlations of the tree in FILE."""
    from ...lineage import analysis
    from ..hdf5.reader import load
    from ..text import as_text

    if plot:
        check_writable(plot, replace=force)
    tree = load(file)
    summary = analysis.summary(tree, uncensored=uncensored)
    text = json.dumps(summary, indent=2) if as_json else as_text(tree, summary, species, uncensored)
    if plot:
        from ..plots.overview import overview, save_figure

        save_figure(overview(tree, species), plot)
    click.echo(text)
