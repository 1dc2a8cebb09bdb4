import click

from ..files import check_writable
from . import options


@click.command()
@click.argument("file")
@options.output("The file to write.")
@click.option(
    "--table", default="traces", metavar="cells|traces|transitions", help="[default: traces]"
)
@options.force
def export(file: str, output: str, table: str, force: bool) -> None:
    """Write the tree in FILE as CSV."""
    from .. import exporting
    from ..hdf5.reader import load

    check_writable(output, replace=force)
    exporting.export(load(file), output, table=table)
    click.echo(f"wrote {output}")
