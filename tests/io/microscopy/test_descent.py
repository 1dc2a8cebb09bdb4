"""Tables that tell descent without a column of parents."""

import json
import warnings
from pathlib import Path

import family
import numpy as np
import pandas as pd
import pytest
import xlwt
from family import COUNTS, LIVES, copies, counts
from hypothesis import given, settings
from hypothesis import strategies as st

from cellkin import io, lineage, models
from cellkin.lineage import CellkinError, CellkinWarning, FileError, OptionError, analysis

ROWS = family.plain()
CELLS = pd.DataFrame(
    [(cell, *life) for cell, life in LIVES.items()], columns=["cell", "mother", "birth", "end"]
)
WORM = ["P0", "AB", "P1", "ABa", "ABp", "EMS", "P2"]
NEWICK = "((c4:2,c5:2)c2:3,(c6:1,c7:1)c3:4)c1:2;"
# A founder, three cycles of 6, 8 and 7 frames, and a cell that the movie ends.
LENGTHS, OF_TRACE = [4, 6, 8, 7, 5], (5, 1, 4, 3, 7)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def loaded(table, name="a.csv", header=True, **options):
    text = table if isinstance(table, str) else table.to_csv(index=False, header=header)
    Path(name).write_text(text, encoding="utf-8")
    return io.load(name, **options)


def named(names, table=ROWS):
    return table.drop(columns="mother").assign(cell=[names[c - 1] for c in table["cell"]])


def with_daughters(table, none=np.nan):
    one = (2 * table["cell"]).where(table["cell"] < 4)
    daughters = {"daughter_1": one.fillna(none), "daughter_2": (one + 1).fillna(none)}
    return table.drop(columns="mother").assign(**daughters)


def trace(lengths=LENGTHS):
    ages = np.concatenate([np.arange(length) for length in lengths])
    sizes = np.round(2 * 2 ** (ages / np.repeat(lengths, lengths)), 3)
    frames = np.arange(len(ages))
    return pd.DataFrame(
        {"frame": frames, "division": 1 * (ages == 0) * (frames > 0), "length": sizes}
    )


def cycles():
    columns = ["channel", "birth_time", "division_time", "lb", "ld"]
    rows = [(1, 2, 5, 1.2, 2.2), (1, 5, 9, 1.1, 2.3), (1, 9, 12, 1.15, 2.1)]
    return pd.DataFrame([*rows, (2, 2, 6, 1.2, 2.6), (2, 6, 9, 1.3, 2.4)], columns=columns)


def roles():
    words = ["Mother", "DaughterA", "DaughterB"]
    words += [f"Granddaughter {code}" for code in ("A1", "A2", "B1", "B2")]
    return named(words).rename(columns={"cell": "role"}).assign(family="f1")


def nested(cell=1):
    children = [nested(child) for child, life in LIVES.items() if life[0] == cell]
    return {
        "name": f"c{cell}",
        "birth": LIVES[cell][1],
        "end": LIVES[cell][2],
        "children": children,
    }


FAMILIES = {
    "daughters of cells": with_daughters(CELLS),
    "daughters, with 0 for none": with_daughters(CELLS, 0),
    "daughters in each frame": with_daughters(ROWS, -1),
    "a list of daughters": CELLS.drop(columns="mother").assign(
        children=["[2, 3]", "[4, 5]", "[6, 7]", *["[]"] * 4]
    ),
    "AceTree's founder cells": named(WORM),
    "letters": named(["AB", "ABa", "ABp", "ABal", "ABar", "ABpl", "ABpr"]),
    "binary codes": named([f"{cell:b}" for cell in LIVES], CELLS),
    "dotted codes": named(["9", "9.1", "9.2", "9.1.1", "9.1.2", "9.2.1", "9.2.2"]),
    "n to 2n and 2n + 1": ROWS.drop(columns="mother"),
    "roles": roles(),
    "roles under other names": roles().rename(columns={"role": "mitosis", "family": "uid"}),
    "only births": CELLS.drop(columns="end"),
    "edges": pd.DataFrame(
        {"parent": [1, 1, 2, 2, 3, 3], "child": range(2, 8), "length": [3, 4, 2, 2, 1, 1]}
    ),
    "a column of Newick": pd.DataFrame({"well": ["B2"], "tree": [NEWICK]}),
    "TID and a suffix": ROWS.set_axis(["TID", "TID_mother", "TimeStep", "area"], axis=1),
}


@pytest.mark.parametrize("form", FAMILIES)
def test_each_form_gives_the_family_with_no_option(form):
    assert counts(loaded(FAMILIES[form])) == COUNTS


@pytest.mark.parametrize("form", [f for f in FAMILIES if "Newick" not in f])
def test_each_form_keeps_two_fields_apart(form):
    both = pd.concat([FAMILIES[form].assign(fov=fov) for fov in (1, 2)])
    assert counts(loaded(both)) == copies(2)


def test_ids_that_only_count_the_cells_are_not_taken_for_doubled_ones():
    tracks = ROWS.drop(columns="mother").assign(frame=ROWS.groupby("cell").cumcount(), area=5)
    with pytest.raises(FileError, match=r"no descent.*--daughter.*--divides.*Newick"):
        loaded(tracks)


def test_options_name_columns_with_unusual_names():
    table = with_daughters(CELLS).set_axis(["who", "from", "to", "p", "q"], axis=1)
    assert counts(loaded(table, cell="who", birth="from", end="to", daughters=["p", 5])) == COUNTS
    assert counts(loaded(roles().rename(columns={"role": "what"}), role="what")) == COUNTS
    assert counts(loaded(trace().rename(columns={"division": "z9"}), divides=2)) == OF_TRACE


@pytest.mark.parametrize(
    "table",
    [
        trace(),
        trace().drop(columns="division"),
        trace().drop(columns="frame"),
        trace().assign(division=trace()["division"].shift(-1, fill_value=0)),
    ],
    ids=["flag", "size alone", "no clock", "flag on the mother's last frame"],
)
@pytest.mark.parametrize("header", [True, False])
def test_a_trace_is_cut_at_its_divisions(table, header):
    tree = loaded(table, header=header)
    assert counts(tree) == OF_TRACE
    assert tree.cells["birth_volume"].tolist() == [2] * 5


def test_one_frame_of_a_wrong_size_is_no_division():
    table = trace().drop(columns="division")
    table.loc[[7, 14], "length"] *= [0.5, 2]
    assert counts(loaded(table)) == OF_TRACE


def test_the_columns_of_a_table_of_cells_are_no_traces():
    rng = np.random.default_rng(0)
    place = np.concatenate([np.arange(rng.integers(2, 6), 7) for _ in range(60)])
    columns = [
        place,
        20 * place + rng.normal(0, 5, len(place)),
        *rng.uniform(9, 40, (4, len(place))),
    ]
    with pytest.raises(FileError, match="no descent"):
        loaded(pd.DataFrame(np.transpose(columns)), header=False)


def test_a_list_of_buds():
    buds = "# parent_id,bud_id,time_index\n-1,1,0\n1,2,2\n1,3,5\n2,4,6\n"
    assert counts(loaded(buds)) == COUNTS


def test_noise_is_no_trace():
    sizes = np.random.default_rng(0).lognormal(0, 0.5, 300)
    with pytest.raises(FileError, match="no descent"):
        loaded(pd.DataFrame({"frame": range(300), "length": sizes}))


@pytest.mark.parametrize("layout", ["folder", "sheets", "old Excel", "columns", "blocks", "ids"])
def test_several_traces(layout):
    traces = {"m1": trace(), "m2": trace(LENGTHS[::-1])}
    if layout == "folder":
        for name, table in traces.items():
            table.to_csv(f"{name}.dat", index=False, header=False)
        tree = io.load(".")
    elif layout == "sheets":
        with pd.ExcelWriter("a.xlsx") as book:
            for name, table in traces.items():
                table.to_excel(book, sheet_name=name, index=False)
        tree = io.load("a.xlsx")
    elif layout == "old Excel":
        book = xlwt.Workbook()
        for name, table in traces.items():
            sheet = book.add_sheet(name)
            for place, value in np.ndenumerate(np.vstack([table.columns, table.astype(object)])):
                sheet.write(*place, value)
        book.save("a.xls")
        tree = io.load("a.xls")
    elif layout == "blocks":
        blocks = (table[["frame", "length"]] for table in traces.values())
        tree = loaded(pd.concat(blocks, axis=1).rename(columns={"length": "mass (pg)"}))
    elif layout == "columns":
        tree = loaded(trace()[["frame"]].assign(**{k: t["length"] for k, t in traces.items()}))
    else:
        tree = loaded(pd.concat(table.assign(mother_id=k) for k, table in traces.items()))
    assert counts(tree) == (10, 2, 8, 6, 7)


def test_cycles_are_chained_where_one_ends_as_the_next_begins():
    tree = loaded(cycles())
    assert counts(tree) == (5, 2, 5, 5, pytest.approx(3.4))
    mothers = tree.cells.query("parent >= 0")["parent"]
    assert sorted(tree.cells["end_volume"][mothers]) == [2.2, 2.3, 2.6]


def test_cycles_that_overlap_in_their_channel_are_unrelated():
    tree = loaded(cycles().assign(channel=1))
    assert counts(tree) == (5, 5, 5, 5, pytest.approx(3.4))
    assert "unrelated" in " ".join(tree.source.notes)


def test_unrelated_cycles_give_the_mean_and_size_control_of_an_adder():
    rng = np.random.default_rng(0)
    birth, added = rng.normal(1, 0.1, 4000), rng.normal(1, 0.15, 4000)
    lengths = 30 * np.log2(1 + added / birth)
    tree = loaded(pd.DataFrame({"generation_time": lengths, "sb": birth, "sd": birth + added}))
    assert analysis.summary(tree)["mean_cycle_time"] == pytest.approx(lengths.mean())
    slope = analysis.regression(tree, "birth_volume", "division_volume")["slope"].item()
    assert slope == pytest.approx(np.polyfit(birth, birth + added, 1)[0], abs=0.005)
    with pytest.warns(CellkinWarning, match="taken as exact"):
        _, estimates = analysis.calibrate(tree)
    assert estimates.loc["size_control_slope", "value"] == pytest.approx(1, abs=0.1)
    assert "growing colony" in analysis.mean(tree, "cycle_time")["note"].iloc[0]


def test_a_column_for_each_cycle():
    frames = [5, 6, 7, 8, 9, 7]
    curves = {f"c{i}": pd.Series(2 ** (1 + np.arange(n + 1) / n)) for i, n in enumerate(frames)}
    table = pd.DataFrame({"time (min)": pd.Series(4 * np.arange(10))} | curves)
    assert counts(loaded(table)) == (6, 6, 6, 6, 28)


def test_sizes_at_birth_and_division_are_of_one_measure():
    table = CELLS.assign(volume_birth=1.0, area_birth=100.0, area_death=200.0)
    cells = loaded(table).cells
    assert (set(cells["birth_volume"]), set(cells["end_volume"])) == ({100}, {200})


def test_a_cell_has_divided_although_its_daughters_were_filtered_out():
    table = with_daughters(CELLS).assign(mother=CELLS["mother"]).query("cell < 6")
    assert counts(loaded(table)) == (5, 1, 3, 2, 3.5)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.nwk", NEWICK),
        ("a.txt", "[&R] " + NEWICK.replace("c2", "'c 2'[&&NHX:x=1]").replace(",", ",\n ")),
        ("a.nwk", f"({NEWICK[:-1]})virtual;"),
        ("a.json", json.dumps(nested())),
        ("a.json", json.dumps({"trees": [nested()]})),
    ],
)
def test_nested_trees(name, text):
    assert counts(loaded(text, name)) == COUNTS


@pytest.mark.parametrize("text", ["((a:1,b:1)c:1", "(a:1,b:x)c;", "(a,b));"])
def test_broken_newick_is_refused(text):
    with pytest.raises(FileError, match=r"Newick|not a number"):
        loaded(text, "a.nwk")


def test_our_own_newick_reads_back():
    tree = lineage.simulate(
        models.constitutive(), division="adder:cv=0.2", until=4, founders=3, seed=1
    )
    io.export(tree, "a.nwk")
    assert counts(io.load("a.nwk")) == pytest.approx(counts(tree))


def test_values_without_times_give_kin_correlations():
    rng = np.random.default_rng(0)
    rows = []
    for pedigree in range(200):
        values = {"1": rng.normal()}
        for code in ("10", "11", "100", "101", "110", "111"):
            values[code] = 0.6 * values[code[:-1]] + 0.8 * rng.normal()
        rows += [(pedigree, code, value) for code, value in values.items()]
    tree = loaded(pd.DataFrame(rows, columns=["pedigree", "id", "marker"]))
    assert tree.source.time_unit == "generations"
    mothers = analysis.ancestor_correlation(tree, "marker", generations=1).iloc[-1]
    sisters = analysis.sister_correlation(tree, "marker").iloc[0]
    assert mothers["low"] < 0.6 < mothers["high"] < mothers["low"] + 0.2
    assert sisters["low"] < 0.36 < sisters["high"] < sisters["low"] + 0.25


def in_fields():
    return pd.concat([ROWS.assign(field=field) for field in ("f1", "f2")], ignore_index=True)


@pytest.mark.parametrize("blank", ["", "n/a"])
def test_a_blank_field_invents_no_cell(blank):
    table = in_fields()
    table.loc[5, "field"] = blank
    with pytest.warns(CellkinWarning, match="row without its field.*line 7"):
        assert counts(loaded(table)) == copies(2)


def test_a_row_of_totals_invents_no_cell():
    text = in_fields().to_csv(index=False) + "38,0,170,6000,Total\n"
    with pytest.warns(CellkinWarning, match="row of totals"):
        assert counts(loaded(text)) == copies(2)


def test_values_that_are_written_once_for_a_block_are_filled_down():
    table = in_fields()
    assert counts(loaded(table.assign(field=table["field"].drop_duplicates()))) == copies(2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parent": "cell"}, "as the cell and as its parent"),
        ({"within": "frame"}, "column of the time"),
        ({"parent": "mother", "descent": "names"}, "Drop one"),
    ],
)
def test_options_that_contradict_each_other_are_refused(options, message):
    with pytest.raises(OptionError, match=message):
        loaded(ROWS, **options)


TABLES = [*FAMILIES.values(), ROWS, in_fields(), trace(), cycles(), family.rows()]
COLUMN_OPTIONS = "cell parent previous time birth end size channels within fate daughters divides"
OTHER_OPTIONS = {
    "descent": "daughters edges names doubling roles newick cycles curves trace".split(),  # noqa: SIM905
    "only_child": ["division", "continuation"],
    "mother_keeps_id": [True, False],
    "keep_faults": [True],
    "frame_interval": [2],
    "no_parent": ["0", "1"],
}


@st.composite
def tables_and_options(draw):
    table = draw(st.sampled_from(TABLES))
    of_columns = [*COLUMN_OPTIONS.split(), "role", "duration", "birth_size", "end_size"]
    choices = dict.fromkeys(of_columns, tuple(table.columns)) | OTHER_OPTIONS
    names = draw(st.lists(st.sampled_from(list(choices)), max_size=4, unique=True))
    return table, {name: draw(st.sampled_from(choices[name])) for name in names}


@settings(max_examples=300)
@given(tables_and_options())
@pytest.mark.slow
def test_any_options_on_any_table_give_a_tree_or_a_clear_error(case):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CellkinWarning)
        try:
            found = len(io.load(case[0], **case[1])) > 0
        except CellkinError as error:
            found = "(made)" not in str(error)
    assert found


SHARED = Path(__file__).parents[4] / "shared" / "data" / "tables"
OTHER_ANSWERS = {
    "division_flag.csv": (3, 2, 1, 3),
    "cycles_without_parent.csv": (5, 5, 5, 3.4),
    "birth_only_chain.csv": (4, 3, 2, 3.5),
    "family_and_role.csv": (6, 2, 0, None),
    "imagej_results.tsv": (14, 6, 4, 3.5),
    "tid.csv": (7, 3, 2, 105),
    "blank_fields.csv": (14, 6, 4, 3.5),
    "bacmman_mothers.csv": (4, 3, 2, 20),
}


@pytest.mark.skipif(not SHARED.exists(), reason="the shared tables are not beside the checkout")
def test_the_shared_tables():
    with pytest.warns(CellkinWarning, match="speck.*: 9"):
        io.load(SHARED / "speck_division.csv")
    for path in set(SHARED.iterdir()) - {SHARED / "speck_division.csv"}:
        cells, _, *others = counts(io.load(path))
        assert (cells, *others) == pytest.approx(OTHER_ANSWERS.get(path.name, (7, 3, 2, 3.5))), path


def test_codes_that_follow_a_founders_number():
    codes = ["17", "17.1", "17.2", "17.11", "17.12", "17.21", "17.22"]
    assert counts(loaded(named(codes))) == COUNTS


def test_ids_of_any_name_are_found_by_holding_the_parents():
    table = CELLS.rename(columns={"cell": "NewID"}).assign(OrgID=CELLS["cell"] + 1000)
    expected = counts(loaded(CELLS))
    assert counts(loaded(table.assign(DoublingTime=1))) == expected


def test_the_one_sheet_of_cells_is_read_beside_a_sheet_of_remarks():
    with pd.ExcelWriter("a.xlsx") as book:
        pd.DataFrame({"About": ["Made in 2020"]}).to_excel(book, sheet_name="Read me", index=False)
        ROWS.to_excel(book, sheet_name="Data", index=False)
    assert counts(io.load("a.xlsx")) == COUNTS


def test_times_of_division_death_and_loss_in_columns_of_their_own():
    text = "cell,mother,birth,cell division,cell death,cell lost\n"
    tree = loaded(text + "1,,0,4,,\n2,1,4,9,,\n3,1,4,,7,\n4,2,9,,,11\n5,2,9,,12,\n")
    cells = tree.cells.sort_values("end_time")
    assert list(cells["end_time"]) == [4, 7, 9, 11, 12]
    assert list(cells["fate"]) == ["divided", "died", "divided", "lost", "died"]


def test_a_founder_without_a_birth_time_and_ends_that_are_rounded_otherwise():
    table = CELLS.assign(birth=CELLS["birth"].mask(CELLS["cell"] == 1))
    ends = table.groupby("mother")["birth"].min().reindex(table["cell"]).to_numpy()
    table["end"] = np.where(np.isnan(ends), table["end"], ends + 3e-5)
    assert counts(loaded(table))[:4] == COUNTS[:4]
