import json
import math
from typing import Any

import click

from ..files import check_writable
from . import options
from .simulating import (
    connected,
    division,
    framework,
    given,
    machine_options,
    model_to_run,
    rare_options,
    seed,
)


@click.command()
@click.argument("model")
@click.option(
    "--detect",
    type=(str, float, float),
    required=True,
    metavar="EXPRESSION LOW HIGH",
    help="The basins, below LOW and above HIGH.",
)
@rare_options
@division
@framework
@click.option("--follow", metavar="one|mother", help="Which daughter.  [default: one]")
@options.model_options
@seed
@machine_options
@options.output("Write sample paths, as a weighted tree in CSV.", required=False)
@click.option("--plot", metavar="PATH", help="Draw them, and the phases of passages.")
@options.report
@options.as_json
@options.force
def rare(
    model: str,
    output: str | None,
    plot: str | None,
    report: str | None,
    static: bool,
    scheduler: str | None,
    as_json: bool,
    force: bool,
    **settings: Any,
) -> None:
    """Measure how often one lineage of MODEL switches, and when in its cycle, however rarely."""
    options.check_report(report, static, output, plot)
    paths = [path for path in (output, plot, report) if path]
    for path in paths:
        check_writable(path, replace=force)
    found = model_to_run(model, settings)

    from ... import io, lineage
    from ..exports.tables import write_csv
    from ..plots.drawing import figure_of
    from ..plots.overview import check_picture, save_figure
    from ..plots.passages import passage_charts

    if plot:
        check_picture(plot)
    expression, low, high = settings["detect"]
    settings["detect"] = lineage.Detector(expression, low=low, high=high)
    with connected(scheduler) as client:
        result = lineage.rare_passages(found, client=client, **given(settings))
    click.echo(json.dumps(_as_data(result), indent=2) if as_json else _as_text(result))
    if output:
        write_csv(result.paths, output)
    if plot:
        save_figure(figure_of(passage_charts(result)), plot)
    if report:
        io.report(result, report, static=static)
    for path in paths:
        click.echo(f"wrote {path}", err=as_json)


def _as_data(result: Any) -> dict[str, Any]:
    def headlines(direction: Any) -> dict[str, Any]:
        return {
            name: {key: x if math.isfinite(x) else None for key, x in found._asdict().items()}
            for name, found in result._headlines(direction).items()
        }

    about = {
        name: getattr(result, name) for name in ("ancestors", "time_simulated", "seed", "notes")
    }
    directions = {direction: headlines(direction) for direction in result._directions}
    return headlines(None) | {"directions": directions, "time_unit": result.model.time_unit} | about


def _as_text(result: Any) -> str:
    from ..text import aligned, passage_rows, passages_effort

    lines = [aligned(passage_rows(result)), f"Intervals are at 95%. {passages_effort(result)}"]
    return "\n".join([*lines, *(f"Note: {note}." for note in result.notes)])
