"""Every example in the README, the manual and examples/ runs."""

import re
import runpy
import shlex
import shutil
import warnings
from pathlib import Path

import nbclient
import nbformat
import pytest
from matplotlib import pyplot

from cellkin import io, lineage, models
from cellkin.io.cli import cellkin as commands

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.slow(but=["analysis", "cultures", "file-format", "models", "architecture"])
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs_and_its_links_lead_somewhere(page, cellkin, request):
    if page.name == "real-data.md":
        colonies = request.getfixturevalue("public_data") / "microscopy/wakamoto/data"
        if not colonies.is_dir():
            pytest.skip(f"the folder cumulant/rpoS/data of the study is not at {colonies}")
        Path("data").symlink_to(colonies)
        warnings.filterwarnings("ignore", "data has faults")
    if page.name == "real-model.md":
        shutil.copy(
            request.getfixturevalue("public_data") / "microscopy/wakamoto/glu30_yfp.csv", "."
        )
    if page.name == "sbml.md":
        (vilar,) = request.getfixturevalue("public_data").glob("sbml/*vilar*")
        shutil.copy(vilar, "vilar.xml")
    text, namespace = page.read_text(encoding="utf-8"), {}
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "toml":
            name = re.match(r"# (\S+\.toml)\n", code)[1]
            Path(name).write_text(code, encoding="utf-8")
            io.load_model(name)
        elif language == "sh":
            for line in code.replace("\\\n", "").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                status, _, errors = cellkin("", *arguments)
                assert (program, status) == ("cellkin", 0), errors
    pyplot.close("all")
    for link in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
@pytest.mark.slow(
    but=["calibrate", "custom_policy", "four_policies", "full_tree", "mother_machine", "persisters"]
)
def test_an_example_runs_and_writes_what_it_says(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    pyplot.close("all")
    printed = capsys.readouterr().out
    assert printed
    assert "nan" not in printed.lower().split()
    for name in re.findall(r"[\w/]+\.(?:png|h5|csv|html|toml)", printed):
        assert (tmp_path / name).stat().st_size


@pytest.mark.slow
def test_the_notebook_runs(tmp_path):
    notebook = nbformat.read(ROOT / "examples/tutorial.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("text/html" in output.get("data", {}) for output in outputs) == 7
    assert (tmp_path / "tree.html").stat().st_size


def test_the_reference_lists_every_public_name_and_command():
    text = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    modules = (lineage, lineage.analysis, lineage.limits, models, io)
    names = {*commands.commands, *(name for module in modules for name in module.__all__)}
    assert names - set(re.findall(r"`(\w+)", text)) == set()
