"""The options that the commands which simulate share."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

import click

from ...lineage.support.errors import OptionError
from . import options

if TYPE_CHECKING:
    from ...lineage import Model

_CONNECT_SECONDS = 10

stop_options = options.together(
    click.option("--generations", type=int, help="Grow generations 0 to N - 1, each to its end."),
    click.option("--until", type=float, metavar="TIME", help="Or else stop at this time."),
)
machine_options = options.together(
    click.option("--threads", type=int, help="[default: one for each core]"),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
    click.option("--progress/--no-progress", default=None, help="[default: on a terminal]"),
)
checkpoint_every = click.option(
    "--checkpoint-every",
    type=float,
    metavar="SECONDS",
    help="Save what has grown so far this often; 0 never does.  [default: 600]",
)
division = click.option(
    "--division",
    multiple=True,
    metavar="NAME",
    help="A rule, such as equal, resample or adder:cv=0.1. May be repeated.",
)
framework = click.option("--framework", metavar="division|dilution|fixed")
seed = click.option(
    "--seed", type=int, help="Decides the result.  [default: drawn, shown and stored]"
)
rare_options = options.together(
    click.option(
        "--precision", type=float, help="Half the 95% interval, as a part.  [default: 0.1]"
    ),
    click.option("--coordinate", metavar="EXPRESSION", help="Rises from LOW's basin to HIGH's."),
    click.option("--direction", metavar="both|up|down", help="[default: both]"),
    click.option("--time-budget", type=float, metavar="SECONDS", help="Then give what there is."),
)
simulation_options: Callable[[Any], Any] = options.together(
    stop_options,
    click.option("--founders", type=int, help="Independent trees to grow.  [default: 1]"),
    click.option(
        "--founders-from",
        metavar="FILE",
        help="Founders that differ: a CSV table with a row for each, or a tree's first cells.",
    ),
    click.option("--burn-in", type=int, help="Unrecorded generations before time 0."),
    click.option("--follow", metavar="all|one|mother", help="Which daughters to keep."),
    click.option("--capacity", type=int, help="Hold the population at this size."),
    division,
    framework,
    options.model_options,
    click.option(
        "--sample-every",
        type=float,
        metavar="DT",
        help="Time between samples; 0 keeps no traces.  [default: a tenth of the doubling time]",
    ),
    click.option("--sample-at", metavar="T1,T2,...", help="Or else the times of the samples."),
    seed,
    click.option(
        "--method", metavar="lanes|bulk|thinning", help="All are exact.  [default: the fastest]"
    ),
    click.option("--max-events", type=int, help="The most events in one cell.  [default: 1e8]"),
    machine_options,
)


def model_to_run(name: str, settings: dict[str, Any]) -> "Model":
    """Takes what changes the model out of `settings`. One --division stays, to be checked there."""
    model = options.find_model(name, settings)
    *earlier, settings["division"] = settings["division"] or [None]
    for division in earlier:
        model = model.with_division(division)
    if (path := settings.pop("founders_from", None)) is not None:
        if settings["founders"] is not None:
            raise click.UsageError("Give either --founders or --founders-from.")
        settings["founders"] = _founders_in(path)
    if (times := settings.get("sample_at")) is not None:
        settings["sample_at"] = [click.FLOAT(time) for time in times.split(",")]
    return model


def _founders_in(path: str) -> Any:
    from ... import io
    from ..founder_table import SUFFIXES, read_founder_table

    is_table = path.lower().endswith(SUFFIXES)
    return read_founder_table(path) if is_table else io.load(path)


def given(settings: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if value is not None}


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise OptionError(
            '--scheduler needs Dask. Install it: pip install "dask[distributed]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OptionError(
            f"no Dask scheduler answers at {address} ({error}). Check the address and that it runs."
        ) from None
    # Dask would log a lost cluster at length, which the command says in one line.
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL + 1)
    try:
        yield client
    finally:
        with suppress(Exception):
            client.close(timeout=_CONNECT_SECONDS)
        log.setLevel(level)
