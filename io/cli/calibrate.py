import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..files import check_writable
from . import options
from .reading import files, read, read_options

if TYPE_CHECKING:
    import pandas as pd


@click.command()
@files
@options.output(
    "The model file to write. With --by, each group's name is added to it.", required=False
)
@options.as_json
@options.uncensored()
@options.grouping
@options.force
@read_options
def calibrate(
    file: tuple[str, ...],
    output: str | None,
    as_json: bool,
    uncensored: bool,
    by: str | None,
    replicate: str | None,
    force: bool,
    **reading: Any,
) -> None:
    """Fit growth and division to the tree in FILE, and write them as a model file."""
    from ...lineage import analysis
    from ...lineage.analysis.grouping import groups, of_each
    from ..model_file import save_model

    if output and not by:
        check_writable(output, replace=force)
    tree = read(file, reading)
    trees = dict(groups(tree, by)) if by else {"": tree}
    paths = {name: _with_group(output, name) for name in trees} if output else {}
    if len(set(paths.values())) < len(paths):
        raise click.UsageError(f"Two values of {by} give one file name. Choose each with --where.")
    for path in paths.values():
        check_writable(path, replace=force)
    found = of_each(
        trees, lambda one: analysis.calibrate(one, uncensored=uncensored, replicate=replicate)
    )
    for name in found.keys() & paths.keys():
        save_model(found[name][0], paths[name])
    if as_json:
        each = {name: estimates_as_data(table) for name, (_, table) in found.items()}
        click.echo(json.dumps({"groups": each} if by else each[""], indent=2))
        return
    for name, (model, table) in found.items():
        click.echo(f"{by} = {name}\n" if by else "", nl=False)
        show_estimates(table, model.notes)
        if output:
            click.echo(f"wrote {paths[name]}, in which volume 1 is the mean birth size")


def _with_group(output: str, group: str) -> str:
    path, safe = Path(output), re.sub(r"[^\w.+-]", "_", group)
    return str(path.with_stem(f"{path.stem}-{safe}")) if group else output


def estimates_as_data(table: "pd.DataFrame") -> dict[Any, Any]:
    estimates = table.astype(object).where(table.notna(), None).to_dict("index")
    return {"estimates": estimates, **table.attrs}


def show_estimates(table: "pd.DataFrame", notes: Sequence[str]) -> None:
    from ..text import aligned, interval

    rows = [
        [str(name).replace("_", " "), interval(*row[["value", "low", "high"]]), row["unit"]]
        for name, row in table.iterrows()
    ]
    click.echo(aligned([["estimate", "value [95% interval]", ""], *rows]))
    remarks = dict.fromkeys(part for note in table["note"] for part in note.split("; ") if part)
    unsaid = [f"{part}." for part in remarks if not any(part in note for note in notes)]
    click.echo("".join(f"Note: {note}\n" for note in (*unsaid, *notes)), nl=False)
