from typing import Any

import click

from ..files import check_writable
from . import options
from .reading import read, read_options


@click.command()
@click.argument("file")
@options.output("The model file to write.")
@options.uncensored
@options.force
@read_options
def calibrate(file: str, output: str, uncensored: bool, force: bool, **reading: Any) -> None:
    """Fit growth and division to the tree in FILE, and write them as a model file."""
    from ...lineage import analysis
    from ..model_file import save_model
    from ..text import aligned, interval

    check_writable(output, replace=force)
    model, table = analysis.calibrate(read(file, reading), uncensored=uncensored)
    save_model(model, output)
    rows = [
        [str(name).replace("_", " "), interval(row["value"], row["low"], row["high"]), row["note"]]
        for name, row in table.iterrows()
    ]
    click.echo(aligned([["estimate", "value [95% interval]", ""], *rows]))
    click.echo(f"wrote {output}, in which volume 1 is the mean birth size")
