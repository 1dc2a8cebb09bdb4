from typing import Any

import click

from ..files import check_writable
from . import options


@click.command()
@click.argument("model")
@options.output("The model file to write.")
@options.model_options
@options.force
def convert(model: str, output: str, force: bool, **chosen: Any) -> None:
    """Write MODEL, built in or SBML, as a model file that you can edit."""
    from ..model_file import save_model

    check_writable(output, replace=force)
    save_model(options.find_model(model, chosen), output)
    click.echo(f"wrote {output}")
