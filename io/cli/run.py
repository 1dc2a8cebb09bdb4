from typing import Any

import click

from ..files import check_writable
from . import options


@click.command()
@click.argument("model")
@options.output("The HDF5 file to write.")
@click.option("--generations", type=int, help="Grow generations 0 to N - 1, each to its end.")
@click.option("--until", type=float, metavar="TIME", help="Or else stop at this time.")
@click.option("--founders", type=int, default=1, help="Independent trees to grow.  [default: 1]")
@click.option("--burn-in", type=int, default=0, help="Unrecorded generations before time 0.")
@click.option("--follow", default="all", metavar="all|one", help="Which daughters to keep.")
@click.option("--division", metavar="NAME", help="binomial, equal, random-threshold or resample.")
@click.option("--framework", default="division", metavar="division|dilution|fixed")
@options.set_values
@click.option(
    "--sample-every",
    type=float,
    metavar="DT",
    help="Time between samples; 0 keeps no traces.  [default: a tenth of the doubling time]",
)
@click.option(
    "--detect",
    type=(str, float, float),
    multiple=True,
    metavar="EXPRESSION LOW HIGH",
    help="Record passages between the basins below LOW and above HIGH. May be repeated.",
)
@click.option("--seed", type=int, help="Decides the tree.  [default: drawn, shown and stored]")
@click.option("--max-events", type=int, default=10**8, help="The most events in one cell.")
@click.option("--threads", type=int, help="[default: one for each core]")
@click.option("--report", metavar="PATH", help="Also write an HTML report.")
@options.force
def run(
    model: str,
    output: str,
    assignments: tuple[str, ...],
    report: str | None,
    force: bool,
    **settings: Any,
) -> None:
    """Simulate MODEL, a built-in name or a model file, and save its lineage tree."""
    if (settings["generations"] is None) == (settings["until"] is None):
        raise click.UsageError("Give either --generations or --until.")
    if len({check_writable(path, replace=force) for path in (output, report) if path}) < 1 + bool(
        report
    ):
        raise click.UsageError("Give the report another name than the tree.")
    found = options.find_model(model, assignments)

    from ...lineage import Detector, simulate
    from ...lineage.describe import describe
    from ..hdf5.writer import save

    settings["detect"] = [Detector(e, low=low, high=high) for e, low, high in settings["detect"]]
    tree = simulate(found, **settings)
    save(tree, output)
    click.echo(f"{output}: {describe(tree)}")
    if report:
        from .. import reporting

        reporting.report(tree, report)
        click.echo(f"wrote {report}")
