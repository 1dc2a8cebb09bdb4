import json
from pathlib import Path
from typing import Any

import click

from ..files import check_writable
from . import options
from .reading import READ_NAMES, read, read_options
from .simulating import connected, division, given, machine_options, model_to_run, seed

microscope_options = options.together(
    click.option(
        "--pair", multiple=True, metavar="CHANNEL=SPECIES", help="[default: those of one name]"
    ),
    click.option("--brightness", type=float, help="Fluorescence a molecule.  [default: 1]"),
    click.option("--background", type=float, help="Per unit of the model's volume.  [default: 0]"),
    click.option(
        "--bleaching", type=float, metavar="RATE", help="Of the brightness.  [default: 0]"
    ),
    click.option(
        "--noise-factor", type=float, help="Variance of the error, over the total.  [default: 0]"
    ),
)


@click.command()
@click.argument("model")
@click.argument("movies", nargs=-1, required=True)
@click.option(
    "--free", multiple=True, required=True, metavar="NAME=LOW:HIGH", help="May be repeated."
)
@click.option("--method", metavar="simulation|likelihood", help="[default: simulation]")
@microscope_options
@click.option("--noise", type=float, help="Of a cell's total.  [default: fitted, or 0 for counts]")
@click.option(
    "--policy", multiple=True, metavar="NAME", help="Weigh these, as --division names them."
)
@click.option("--rival", multiple=True, metavar="MODEL", help="Weigh this model against MODEL.")
@click.option("--condition", multiple=True, metavar="NAME=A,B", help="A value for each movie.")
@click.option("--calibrated", is_flag=True, help="Take growth and size control from the movie.")
@click.option("--burn-in", type=int, help="Generations before the first frame.  [default: 12]")
@click.option("--simulations", type=int, help="About the most to run.  [default: 5000]")
@click.option("--time-budget", type=float, metavar="SECONDS", help="Then give what there is.")
@click.option(
    "--store", metavar="PATH", help="Keeps the simulations.  [default: until the end, beside -o]"
)
@division
@options.model_options
@seed
@machine_options
@options.output("The fitted model file to write.", required=False)
@click.option("--posterior", metavar="PATH", help="Write the posterior's draws as CSV.")
@options.report
@options.as_json
@options.force
@read_options
def fit(
    model: str,
    movies: tuple[str, ...],
    rival: tuple[str, ...],
    output: str | None,
    posterior: str | None,
    report: str | None,
    static: bool,
    scheduler: str | None,
    as_json: bool,
    force: bool,
    **settings: Any,
) -> None:
    """Fit parameters of MODEL to one or more MOVIES, each a file or a folder of positions.

    A range is a prior, log-uniform if it is positive. With -o or --store, the same command resumes
    a fit that was interrupted.
    """
    options.check_report(report, static)
    paths = [path for path in (output, posterior, report) if path]
    scratch = f"{output}.simulations" if output and not settings["store"] else None
    # What a fit left when its budget ended is replaced when it goes on.
    force = force or bool(scratch and Path(scratch).exists() and Path(str(output)).exists())
    if len({check_writable(path, replace=force) for path in paths}) < len(paths):
        raise click.UsageError("Give each output a name of its own.")
    settings |= {
        "free": named(settings["free"], "--free", "NAME=LOW:HIGH", ":"),
        "conditions": named(settings.pop("condition"), "--condition", "NAME=A,B", ","),
        "pairs": named(settings.pop("pair"), "--pair", "CHANNEL=SPECIES") or None,
        "policies": settings.pop("policy") or None,
    }
    reading = {name: settings.pop(name) for name in READ_NAMES}
    models = {name: model_with_rules(name, dict(settings)) for name in rival}
    models = {model: model_with_rules(model, settings)} | models
    settings["store"] = settings["store"] or scratch

    from ... import io, lineage
    from ...lineage.run.tasks import ClusterLost
    from ..exports.tables import write_csv

    trees = [read(movie, reading) for movie in movies]
    with connected(scheduler) as client:
        try:
            result = lineage.fit(models, trees, client=client, **given(settings))
        except lineage.SimulationError as error:
            if scratch and not isinstance(error, ClusterLost):
                Path(scratch).unlink(missing_ok=True)
            raise
    click.echo(json.dumps(_as_data(result), indent=2) if as_json else _as_text(result))
    if output:
        io.save_model(result.model, output)
    if posterior:
        write_csv(result.posterior, posterior)
    if report:
        io.report(result, report, static=static)
    if scratch and not result._is_cut_short:
        Path(scratch).unlink(missing_ok=True)
    for path in paths:
        click.echo(f"wrote {path}", err=as_json)


def model_with_rules(name: str, settings: dict[str, Any]) -> Any:
    model = model_to_run(name, settings)
    return model.with_division(rule) if (rule := settings.pop("division")) else model


def named(texts: tuple[str, ...], option: str, form: str, between: str = "") -> dict[str, Any]:
    found: dict[str, Any] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if name in found:
            raise click.UsageError(f"{option} names {name} twice. Give it once.")
        try:
            found[name] = [float(part) for part in value.split(between)] if between else value
        except ValueError:
            name = ""
        if not name or (between == ":" and len(found[name]) != 2):
            raise click.UsageError(f"Cannot read {option} {text!r}. Write {form}.")
    return found


def _as_data(result: Any) -> dict[str, Any]:
    checks = result.checks
    return {
        "parameters": result.parameters.to_dict("index"),
        "probabilities": result.probabilities.to_dict(),
        "fits": None if checks.empty else bool((checks["verdict"] != "differs").all()),
        "checks": checks.to_dict("index"),
        **{name: getattr(result, name) for name in ("notes", "simulations", "seed")},
    }


def _as_text(result: Any) -> str:
    from ..text import aligned, parameter_rows, probability_rows

    tables = [aligned([["parameter", "estimate [95% interval]"], *parameter_rows(result)])]
    if rows := probability_rows(result):
        tables.append(aligned([["model", "probability"], *rows]))
    last = f"{result.simulations:,} simulations; seed {result.seed}"
    return "\n".join([*tables, *(f"Note: {note}." for note in result.notes), last])
