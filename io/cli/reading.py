"""The options with which every command reads a FILE."""

from typing import TYPE_CHECKING, Any

import click

from .options import together

if TYPE_CHECKING:
    from ...lineage import LineageTree

_COLUMNS = {
    "cell": "Column of cell ids.",
    "parent": "Column of mothers' ids.",
    "time": "Column of times or frames.",
    "birth": "With a row a cell: column of birth times.",
    "end": "With a row a cell: column of end times.",
    "previous": "With linked observations: column of the one before.",
    "size": "Column of sizes.",
    "fate": "Column of fates, or of flags for death.",
    "divides": "In one cell's trace: column of flags for division.",
    "role": "Column of roles in a family, such as mother.",
    "duration": "With a row a cell: column of cycle times.",
    "birth-size": "With a row a cell: column of sizes at birth.",
    "end-size": "With a row a cell: column of sizes at division.",
}
_OPTIONS = [
    *(click.option(f"--{name}", metavar="COLUMN", help=text) for name, text in _COLUMNS.items()),
    click.option("--channel", "channels", multiple=True, metavar="COLUMN", help="May be repeated."),
    click.option("--within", multiple=True, metavar="COLUMN", help="Ids are unique within it."),
    click.option(
        "--daughter", "daughters", multiple=True, metavar="COLUMN", help="Of daughters' ids."
    ),
    click.option(
        "--descent",
        metavar="FORM",
        help="How a table without parents tells descent: daughters, edges, names, doubling, roles, "
        "newick, cycles, curves or trace.  [default: the data tell]",
    ),
    click.option("--no-parent", metavar="ID", help="The mark of a founder, if it is an id too."),
    click.option(
        "--only-child", metavar="division|continuation", help="[default: sizes or the format tell]"
    ),
    click.option(
        "--mother-keeps-id/--mother-ends",
        default=None,
        help="Whether a track goes on through division.  [default: the data tell]",
    ),
    click.option(
        "--keep-faults", is_flag=True, default=None, help="Even if most links are faulty."
    ),
    click.option("--fluorescence", metavar="total|mean", help="What channels hold for a cell."),
    click.option("--frame-interval", type=float, metavar="DT", help="The time between frames."),
    click.option("--time-unit", metavar="UNIT", help="Such as min, if the file does not say."),
    click.option("--size-unit", metavar="UNIT", help="Such as fL, if the file does not say."),
    click.option("--decimal", metavar=".|,", help="The decimal mark."),
    click.option("--encoding", metavar="NAME", help="Such as cp932."),
    click.option("--sheet", metavar="NAME", help="Of an Excel workbook."),
    click.option("--where", metavar="EXPRESSION", help='The cells that count, as in "day == 2".'),
    click.option("--edges", metavar="FILE", help="TrackMate's or Mastodon's table of edges."),
]


read_options = together(*_OPTIONS)
READ_NAMES = [str(option.name) for option in click.command()(read_options(lambda: None)).params]
files = click.argument("file", nargs=-1, required=True)


def read(file: str | tuple[str, ...], options: dict[str, Any]) -> "LineageTree":
    """Load a tree, and say how it was read."""
    from ..loading import load

    given = {name: value for name, value in options.items() if value not in (None, ())}
    where = given.pop("where", None)
    tree = load(file, **given)
    if source := tree.source:
        name = file if isinstance(file, str) else source.name if len(file) > 1 else file[0]
        click.echo("".join(f"{name}: {note}\n" for note in source.notes), err=True, nl=False)
    return tree if where is None else tree.select(where)


def read_any(file: str, options: dict[str, Any]) -> "LineageTree":
    """For one of several files, of which some may be saved trees that need no options."""
    from ..loading import is_saved

    return read(file, {"where": options["where"]} if is_saved(file) else options)
