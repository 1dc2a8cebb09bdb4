"""What a release promises: its names, signatures and options, and its files.

Add to `data/interface.txt` what is new, by running this file with PYTHONPATH=tests/support. Never
change or remove a line.
"""

import inspect
import json
import pickle
import shutil
from pathlib import Path

import attrs
import pytest
import seeded_runs

from cellkin import io, lineage, models
from cellkin.io.cli import cellkin
from cellkin.io.fingerprint import fingerprint
from cellkin.lineage.tree.source import Source

# Its detectors missed what growth did, and each use of such a file says so.
pytestmark = pytest.mark.filterwarnings("ignore:.*an earlier cellkin made these transitions")
DATA = Path(__file__).parent / "data"


def parameters(owner, function):
    yield owner
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        where = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else place
        default = parameter.default
        shown = (
            "required"
            if default is parameter.empty
            else repr(default)
            if isinstance(default, str | int | float | None)
            else "optional"
        )
        yield f"{owner}({parameter.name}) {where} {shown}"


def interface():
    for module in (lineage, lineage.analysis, lineage.limits, models, io):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            is_bare = (
                inspect.ismodule(thing)
                or name.endswith(("Error", "Warning"))
                or name in ("Cell", "LineageTree")
            )
            yield from [path] if is_bare else parameters(path, thing)
            for member in vars(thing) if inspect.isclass(thing) else ():
                if not member.startswith("_"):
                    value = getattr(thing, member)
                    yield from (
                        parameters(f"{path}.{member}", value)
                        if inspect.isroutine(value) and callable(value)
                        else [f"{path}.{member}"]
                    )
    tree = io.load(DATA / "format-1.h5")
    yield from (f"cellkin.lineage.LineageTree.{name}" for name in vars(tree) if name[0] != "_")
    yield from (f"cellkin.lineage.LineageTree.source.{name}" for name in attrs.fields_dict(Source))
    for name, command in cellkin.commands.items():
        for parameter in command.params:
            yield from (
                f"cellkin {name} {option}" for option in parameter.opts + parameter.secondary_opts
            )


def test_the_public_interface_is_as_recorded():
    assert set(interface()) == set((DATA / "interface.txt").read_text().splitlines())


def test_a_tree_of_format_1_opens_whole():
    tree = io.load(DATA / "format-1.h5")
    assert (tree.model.name, tree.model.parameters["tau"], tree.settings.seed) == (
        "toggle switch",
        0.5,
        1,
    )
    assert tree.model.division.inheritance == lineage.ResampleParameters()
    tables = (tree.cells, tree.traces, tree.pending, tree.transitions)
    text = "".join(table.to_csv(index=False, lineterminator="\n") for table in tables)
    assert text == (DATA / "format-1.txt").read_text()
    # A file keeps its last cells as they were born, so the engine must give them the same lives.
    assert len(list(tree.living_cells())) == (tree.cells["fate"] == "alive").sum() > 0
    longer = lineage.extend(tree, until=4)
    unbroken = lineage.Scheduler(tree.model, attrs.evolve(tree.settings, until=4)).run()
    assert seeded_runs.digest(longer) == seeded_runs.digest(unbroken)
    assert (longer.cells["end_time"].max(), longer.settings.method) == (4, "thinning")


def test_a_sweep_of_the_first_release_resumes(cellkin):
    shutil.copytree(DATA / "sweep-1", "sweep")
    stored = Path("sweep/runs/000000.json").stat().st_mtime_ns
    assert cellkin("sweep constitutive --vary alpha=5,9 --replicates 1 --generations 3")[0] == 0
    assert Path("sweep/runs/000000.json").stat().st_mtime_ns == stored
    assert Path("sweep/runs/000001.json").exists()


@pytest.mark.parametrize("name", seeded_runs.runs())
def test_a_seed_gives_the_cells_that_the_first_release_gave(name):
    model, options = seeded_runs.runs()[name]
    tree = lineage.simulate(model, seed=1, method="thinning", progress=False, **options)
    assert seeded_runs.digest(tree) == json.loads((DATA / "release-1-trees.json").read_text())[name]


def test_what_the_first_release_pickled_loads():
    old = pickle.loads((DATA / "release-1.pickle").read_bytes())
    assert old["model"] == seeded_runs.runs()["events"][0]
    assert old["policies"] == seeded_runs.policies()
    assert lineage.simulate in old["functions"]
    assert lineage.extend(old["tree"], until=3).cells["end_time"].max() == 3
    assert len(lineage.analysis.mean(old["movie"], "cycle_time")) == 1
    cell = lineage.Cell.founder(old["cell"].model, seed=1, method="thinning")
    assert (old["cell"].advance() + 0.5, old["cell"].species) == (cell.advance(), cell.species)


def test_a_sweep_knows_models_and_policies_as_the_first_release_did():
    held = [seeded_runs.runs()["events"][0], seeded_runs.policies(), lineage.analysis.mean]
    assert fingerprint(held) == "31bf2c09f2cdc8cfbcdc689bdc541715"


if __name__ == "__main__":
    (DATA / "interface.txt").write_text("".join(f"{line}\n" for line in sorted(set(interface()))))
