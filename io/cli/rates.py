import json
from typing import Any

import click

from ..files import check_writable
from . import options
from .calibrate import estimates_as_data, show_estimates
from .reading import files, read, read_options


@click.command()
@files
@options.output("The CSV to write, with a row for each frame of each cell.", required=False)
@click.option(
    "--channel", metavar="NAME", help="Whose production is wanted.  [default: the only one]"
)
@click.option(
    "--bleaching", type=float, metavar="RATE", help="At which it is lost.  [default: fitted]"
)
@options.as_json
@options.force
@read_options
def rates(
    file: tuple[str, ...],
    output: str | None,
    channel: str | None,
    bleaching: float | None,
    as_json: bool,
    force: bool,
    **reading: Any,
) -> None:
    """Estimate each cell's growth rate and production rate at each frame of FILE."""
    if output:
        check_writable(output, replace=force)

    from ...lineage import analysis
    from ..exports.tables import write_csv

    frames, estimates = analysis.rates(read(file, reading), channel, bleaching=bleaching)
    if as_json:
        click.echo(json.dumps(estimates_as_data(estimates), indent=2))
    else:
        show_estimates(estimates, ())
    if output:
        write_csv(frames, output)
        click.echo(f"wrote {output}", err=as_json)
