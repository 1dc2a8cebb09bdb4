import os
import shutil

import attrs
import numpy as np
import pandas as pd
import planted
import pytest
from playwright.sync_api import sync_playwright

from cellkin import io, lineage, models

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")

HOSTILE = "</script><b>"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
# Where a point of a plot is on the screen.
PIXEL = """(plot, [x, y]) => {
  const { xaxis, yaxis } = plot._fullLayout, { left, top } = plot.getBoundingClientRect();
  return [left + xaxis._offset + xaxis.l2p(x), top + yaxis._offset + yaxis.l2p(y)];
}"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report. The test fails if it logs an error or asks for anything."""
    page, faults, path = browser.new_page(), [], tmp_path / "page.html"
    page.set_default_timeout(120_000)
    page.on("console", lambda said: faults.extend([said.text] * (said.type == "error")))
    page.on("pageerror", faults.append)
    page.on("request", lambda ask: faults.extend({ask.url} - {path.as_uri()}))

    def opened(result, width=1280, **options):
        io.report(result, path, **options)
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(path.as_uri())
        # Playwright's own wait needs eval, which the page forbids.
        for plot in page.locator(".plot").all():
            plot.locator(".main-svg").first.wait_for(state="attached")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page

    yield opened
    page.close()
    assert faults == []


def pixel(page, x, y):
    page.locator(".family").scroll_into_view_if_needed()
    return page.locator(".family").evaluate(PIXEL, [x, y])


def traces(page):
    found = page.locator(".trace.plot").evaluate("plot => plot.data")
    return {trace["name"]: trace["y"] for trace in found}


@pytest.mark.slow
def test_suspects_are_marked_and_a_cell_is_found_by_its_id(show):
    table, named, _ = planted.with_errors(np.random.default_rng(1), ["size jump"], 1, 6, 4)
    (cell,), page = named, show(io.load(table))
    assert "1 × size jump" in page.locator(".findings li").first.text_content()
    page.fill("[name=find]", str(cell))
    page.press("[name=find]", "Enter")
    assert f"(id {cell})" in page.locator(".chosen").text_content()
    assert "suspect, size jump" in page.locator(".chosen").text_content()
    marks = page.locator(".family").evaluate("plot => plot.data.find(t => t.marker?.symbol).x")
    assert len(marks) == 1


@pytest.mark.slow
def test_a_tree_can_be_pointed_at_clicked_coloured_and_zoomed(show):
    tree = lineage.simulate(models.toggle_switch(), generations=3, founders=2, seed=1)
    page, counts = show(tree), tree.traces.groupby("cell")["Y"].agg(list)
    page.select_option("[name=family]", index=1)
    page.select_option("[name=colour]", label="Y (molecules)")
    mother = tree.daughters(1)[0]
    cell, sister = tree.daughters(mother)

    page.mouse.move(*pixel(page, 2.55, 0))
    page.locator(".hovertext").wait_for()
    label = page.locator(".hovertext").text_content()
    assert label.startswith(f"Cell {cell}, from 2 to 3")
    assert f"Y (molecules): {counts[cell][5]}" in label

    page.mouse.click(*pixel(page, 2.55, 0))
    page.locator(".chosen", has_text=f"Cell {cell},").wait_for()
    ends = tree.cells[["Y_birth", "Y_end"]].to_numpy()
    life = {c: [ends[c, 0], *counts[c], ends[c, 1]] for c in (1, mother, cell, sister)}
    expected = {"this cell": life[cell], "its sister": life[sister]}
    assert traces(page) == expected | {"its ancestors": life[1] + life[mother]}

    marker = page.locator(".family").evaluate("plot => plot.data.at(-1).marker")
    family = tree.traces.query("founder == 1")["Y"]
    assert (marker["cmin"], marker["cmax"]) == (family.min(), family.max())

    page.mouse.move(*pixel(page, 1, 0.5))
    page.mouse.down()
    page.mouse.move(*pixel(page, 2, 2.5), steps=5)
    page.mouse.up()
    zoomed = page.locator(".family").evaluate("plot => plot.layout.xaxis.range")
    assert zoomed == pytest.approx([1, 2], abs=0.02)


@pytest.mark.slow
def test_a_table_can_be_saved(show, toggle_tree):
    page = show(toggle_tree, width=375)
    with page.expect_download() as download:
        page.click("[download='counts.csv']")
    assert pd.read_csv(download.value.path())["cells"][0] == len(toggle_tree)


@pytest.mark.parametrize("static", [False, True])
@pytest.mark.slow
def test_names_stay_text(show, movie, tmp_path, static):
    table = movie.traces.drop(columns=["founder", "Y"]).rename(columns={"X": HOSTILE})
    for column in "cell", "parent":
        table[column] = table[column].map(lambda cell: f"<b>{cell}" if cell >= 0 else "")
    path = tmp_path / ("movie.csv" if os.name == "nt" else "<b>&amp;.csv")
    table.to_csv(path, index=False)
    measured = io.load(path, channels=[HOSTILE])
    model = attrs.evolve(models.constitutive(), name=HOSTILE, time_unit=HOSTILE)
    other = lineage.simulate(model, until=4, founders=9, division="adder:cv=0.2", seed=1)
    page = show(measured, compare_with=other, pairs={HOSTILE: "X"}, static=static)
    assert page.title() == f"{measured.source.name} against {HOSTILE}"
    assert page.locator("b, tspan[style*=bold]").count() == 0
    assert page.locator("td", has_text=HOSTILE).count()
    if static:
        assert min(page.evaluate("[...document.images].map(image => image.naturalWidth)")) > 500
    else:
        for where in ".legendtext", ".cbtitle", ".xtitle", ".ytick", "option":
            assert page.locator(where, has_text=HOSTILE).count(), where


@pytest.mark.slow
def test_a_mother_machine_opens_as_a_kymograph(show):
    page = show(lineage.simulate(models.constitutive(), generations=50, follow="mother", seed=1))
    assert "closed end" in page.locator(".family .ytitle").text_content()
    page.mouse.click(*pixel(page, 10.5, 0.7))
    page.locator(".chosen", has_text="Cell 10,").wait_for()
    page.select_option("[name=view]", label="tree")
    assert page.locator(".family .ytitle").count() == 0


@pytest.mark.slow
def test_sweeps_and_rare_passages_have_the_same_frame(show):
    model, flips = models.toggle_switch(), lineage.Detector("X - Y", low=-15, high=15)
    rules = {"division": {HOSTILE: "equal", "binomial": "binomial"}}
    page = show(lineage.sweep(model, rules, generations=4, replicates=3, seed=1), width=375)
    assert page.locator(".xtick", has_text=HOSTILE).count()
    passages = lineage.rare_passages(model, detect=flips, precision=0.3, seed=1)
    assert f"{passages.early_share()['low'][0]:.4g}" in passages._repr_html_()
    page = show(passages)
    assert "first tenth of the cycle" in page.locator(".findings").text_content()
    assert page.locator(".chart").count() == 2
