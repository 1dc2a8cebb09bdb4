from typing import Any

import click

from ..files import check_writable
from . import options
from .fit import microscope_options, model_with_rules, named
from .reading import READ_NAMES, files, read, read_options
from .simulating import division, given


@click.command()
@click.argument("model")
@files
@options.output("The CSV to write, or with .h5 a tree of the states.")
@microscope_options
@click.option("--noise", type=float, help="Of a cell's total.  [default: 0]")
@click.option("--burn-in", type=int, help="Generations before the first frame.  [default: 12]")
@division
@options.model_options
@options.force
@read_options
def reconstruct(
    model: str, file: tuple[str, ...], output: str, force: bool, **settings: Any
) -> None:
    """Estimate every species of MODEL at every frame of the movie in FILE, with 95% intervals."""
    target = check_writable(output, replace=force)
    reading = {name: settings.pop(name) for name in READ_NAMES}
    settings["pairs"] = named(settings.pop("pair"), "--pair", "CHANNEL=SPECIES") or None
    found = model_with_rules(model, settings)

    from ... import io, lineage
    from ...lineage.tree import data_of
    from ...lineage.tree.dataframes import decoded, frame_of
    from ..exports.tables import write_csv

    states = lineage.reconstruct(found, tree := read(file, reading), **given(settings))
    if target.suffix.lower() in (".h5", ".hdf5"):
        io.save(states, output)
    else:
        cells, traces = data_of(states).cells, data_of(states).traces
        labels = decoded(cells["label"])[traces["cell"]] if "label" in cells else traces["cell"]
        columns = [("label", labels), ("time", traces["time"])]
        for name in states.species:
            ends = ((f"{name}_{end}", traces[f"user/{name}_{end}"]) for end in ("low", "high"))
            columns += [(name, traces[f"amount/{name}"]), *ends]
        write_csv(frame_of([*columns, ("cell", traces["cell"])]), output)
    click.echo("\n".join([*states.edits[len(tree.edits) :], f"wrote {output}"]))
