"""What release 83aa00e wrote and gave still holds. `support/release_2.py` made the files."""

import inspect
import json
import lzma
import pickle
import shutil
from functools import partial
from pathlib import Path

import attrs
import pytest
import release_2
import seeded_runs

from cellkin import io, lineage, models
from cellkin.lineage.rare import running

# Its detectors missed what growth did, and each use of such a file says so.
pytestmark = pytest.mark.filterwarnings("ignore:.*an earlier cellkin made these transitions")
DATA = Path(__file__).parent / "data" / "release-2"
EXPECTED = json.loads((DATA / "expected.json").read_text())


def test_no_line_of_the_interface_is_lost():
    released, present = (
        set((folder / "interface.txt").read_text().splitlines()) for folder in (DATA, DATA.parent)
    )
    # These three name each keyword that they took as `**options`.
    named = {"load(options) 4", "report(options) 4", "simulate_to(options) 5"}
    # A new run takes the latest revision, whose results are corrected ones.
    revision = "cellkin.lineage.Settings(revision) keyword 2"
    # With `by`, the second tree may be left out.
    second = "cellkin.lineage.analysis.compare(second) 1 required"
    # These have gained a default.
    required = ("Settings(seed) keyword", "Settings(sample_every) keyword", "Scheduler(settings) 1")
    assert {f"cellkin.lineage.{line} None" for line in required} <= present
    assert released - present == {
        *(f"cellkin.lineage.{line} required" for line in required),
        revision,
        second,
        *(f"cellkin.io.{line} required" for line in named),
    }
    later = {"founder_states", "interventions", "controls"}
    for name in (*attrs.fields_dict(lineage.Settings).keys() - later, "client", "checkpoint_every"):
        assert name in inspect.signature(io.simulate_to).parameters
    for name in ("static", "pairs", "same_units"):
        assert name in inspect.signature(io.report).parameters


@pytest.mark.parametrize("function", [io.load, io.simulate_to, io.report])
def test_an_unknown_keyword_is_still_an_option_error(function):
    with pytest.raises(lineage.OptionError, match="unknown option 'speceis'"):
        function("file", speceis="X")


@pytest.mark.parametrize("name", EXPECTED["runs"])
def test_a_seed_gives_the_cells_that_it_gave(name):
    assert release_2.digest_of_run(name) == EXPECTED["runs"][name]


@pytest.mark.parametrize("name", EXPECTED["tables"])
def test_a_file_opens_whole_and_is_saved_again_as_it_was(name, tmp_path):
    tree = io.load(DATA / f"{name}.h5")
    assert release_2.digest_of_text(tree) == EXPECTED["tables"][name]
    io.save(tree, tmp_path / "again.h5")
    assert io.load(tmp_path / "again.h5") == tree


@pytest.mark.parametrize("name", EXPECTED["continued"])
def test_a_file_continues_to_the_tree_that_it_would_have_given(name, cellkin):
    until = release_2.saved_runs()[name][-1]
    longer = lineage.extend(io.load(DATA / f"{name}.h5"), until=until)
    assert seeded_runs.digest(longer) == EXPECTED["continued"][name]
    stop = ["--until", until] if until else []
    assert cellkin("continue -o longer.h5", DATA / f"{name}.h5", *stop)[0] == 0
    assert io.load("longer.h5") == longer


def test_a_sweep_resumes_to_the_results_that_it_would_have_given(tmp_path):
    folder = shutil.copytree(DATA / "sweep", tmp_path / "sweep")
    stored = (folder / "runs/000000.json").stat().st_mtime_ns
    found = lineage.sweep(models.toggle_switch(), store=io.SweepFolder(folder), **release_2.SWEEP)
    assert found["mean"].tolist() == pytest.approx(EXPECTED["sweep"], rel=1e-9, nan_ok=True)
    assert (folder / "runs/000000.json").stat().st_mtime_ns == stored


@pytest.mark.parametrize("name", EXPECTED["fits"])
@pytest.mark.slow
def test_a_fit_resumes_to_the_estimates_that_it_would_have_given(name, tmp_path):
    released = DATA / f"{name.replace(' ', '-')}.jsonl"
    store = Path(shutil.copy(released, tmp_path))
    found = release_2.fit(name, io.load(DATA / "measured.h5"), store)
    assert release_2.estimates_of(found) == pytest.approx(EXPECTED["fits"][name], rel=1e-6)
    assert store.read_bytes().startswith(released.read_bytes())


def test_a_seed_gives_the_rare_passages_that_it_gave_under_its_revision(monkeypatch):
    monkeypatch.setattr(running, "Question", partial(running.Question, revision=2))
    found = release_2.rare_passages().first_passage_time()["mean"].item()
    assert found == pytest.approx(EXPECTED["rare"], rel=1e-9)


@pytest.fixture(scope="module")
def pickled():
    return pickle.loads(lzma.decompress((DATA / "objects.pickle.xz").read_bytes()))


def test_every_pickled_public_name_is_found(pickled):
    modules = {m.__name__: m for m in (lineage, lineage.analysis, lineage.limits, models, io)}
    for path, thing in pickled["public"].items():
        module, _, name = path.rpartition(".")
        assert thing is getattr(modules[module], name), path


def test_pickled_cells_live_on(pickled):
    for method, old in pickled["cells"].items():
        cell = lineage.Cell.founder(old.model, seed=1, method=method)
        assert (old.advance() + 0.5, old.species) == (cell.advance(), cell.species)
    assert (
        pickled["cell in a medium"].species
        == next(io.load(DATA / "medium.h5").living_cells()).species
    )


def test_pickled_trees_models_and_results_work(pickled, tmp_path):
    for name, tree in pickled["trees"].items():
        assert tree == io.load(DATA / f"{name}.h5")
    assert pickled["models"]["thinning, medium"] == models.quorum_sensing()
    lanes = pickled["trees"]["lanes"]
    assert seeded_runs.digest(pickled["scheduler"].run()) == seeded_runs.digest(lanes)
    assert pickled["microscope"].observe(lanes, seed=1).species == ("X",)
    assert pickled["rare"].first_passage_time()["mean"].item() == EXPECTED["pickled rare"]
    for result in (pickled["fit"], pickled["rare"]):
        io.report(result, tmp_path / "report.html")
        assert (tmp_path / "report.html").stat().st_size
