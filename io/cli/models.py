import click

from . import options


@click.command()
@click.argument("model", required=False)
@options.set_values
def models(model: str | None, assignments: tuple[str, ...]) -> None:
    """List the built-in models, or show one MODEL with its propensities."""
    from ... import models as built_in

    if model is not None:
        click.echo(options.find_model(model, assignments))
        return
    for name, function in options.BUILT_IN.items():
        click.echo(f"{name:<14}{getattr(built_in, function).__doc__.splitlines()[0]}")
