import json
from typing import TYPE_CHECKING, Any

import click

from ..files import check_writable
from . import options
from .reading import read, read_any, read_options

if TYPE_CHECKING:
    import pandas as pd


@click.command()
@click.argument("first")
@click.argument("second", nargs=-1)
@options.output("Also write an HTML report.", required=False)
@options.static
@options.as_json
@click.option("--pair", multiple=True, metavar="A=B", help="Channel A of FIRST is B of SECOND.")
@click.option("--same-units", metavar="time,size,amount", help="Those that both share, or none.")
@options.uncensored()
@options.grouping
@options.force
@read_options
def compare(
    first: str,
    second: tuple[str, ...],
    output: str | None,
    static: bool,
    as_json: bool,
    pair: tuple[str, ...],
    same_units: str | None,
    uncensored: bool,
    by: str | None,
    replicate: str | None,
    force: bool,
    **reading: Any,
) -> None:
    """Show the same statistics of two or more trees, or of the groups of one, and which differ."""
    from ...lineage import analysis, pool
    from ..text import aligned, comparison_rows, group_rows

    options.check_report(output, static)
    if output:
        check_writable(output, replace=force)
    if not all("=" in text for text in pair):
        raise click.UsageError("Write --pair as A=B.")
    units = same_units and [unit.strip() for unit in same_units.split(",") if unit != "none"]
    chosen: dict[str, Any] = {"same_units": units, "uncensored": uncensored}
    chosen["pairs"] = dict(text.split("=", 1) for text in pair) or None
    chosen["replicate"], other = replicate, None
    if by:
        one = read((first, *second), reading)
    elif len(second) == 1:
        one, other = read_any(first, reading), read_any(second[0], reading)
    elif second:
        one = pool({file: read_any(file, reading) for file in (first, *second)}, by := "compared")
    else:
        raise click.UsageError("Give a second file, or a column of groups with --by.")
    table = analysis.compare(one, other, by=by, **chosen)
    if output:
        from ..reporting import report

        report(one, output, compare_with=other, static=static, by=by, **chosen)
    if as_json:
        click.echo(json.dumps(_as_data(table) | {"notes": table.attrs["notes"]}, indent=2))
        return
    rows = (
        group_rows(table)
        if by
        else [["statistic", first, *second, "p", "verdict"], *comparison_rows(table)]
    )
    click.echo(aligned(rows))
    click.echo("".join(f"Note: {note}\n" for note in table.attrs["notes"]), nl=False)


def _as_data(table: "pd.DataFrame") -> dict[str, Any]:
    from ..text import values_of_groups

    plain = table.astype(object).where(table.notna(), None)
    if "first_group" not in table:
        return {"statistics": plain.to_dict("index")}
    sides = ["first_group", "second_group"]
    pairs = [
        {"first": one, "second": other, "statistics": rows.drop(columns=sides).to_dict("index")}
        for (one, other), rows in plain.groupby(sides, sort=False)
    ]
    only = {"statistics": pairs[0]["statistics"]} if len(pairs) == 1 else {}
    return {"groups": values_of_groups(plain), "comparisons": pairs, **only}
