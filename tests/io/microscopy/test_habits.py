"""How trackers differ in plain tables, and that no option is needed to tell."""

import re
import shlex

import family
import numpy as np
import pandas as pd
import pytest
from family import COUNTS, KEPT, LIVES, copies, counts

from cellkin import io
from cellkin.lineage import CellkinWarning, FileError
from cellkin.lineage.measured import ordering

ROWS = family.rows()
OWN_PARENT = ROWS["mother"].where(ROWS["mother"] > 0, ROWS["cell"])
KEPT_MOTHER = ROWS["cell"].map(KEPT).map({1: -1, 2: 1, 3: 1, 4: 2})
LINKS = {
    "a parent is a detection": {"track_id": "cell", "id": "node", "parent_id": "previous"},
    "a parent is a track": {"cell_id": "node", "track_id": "cell", "parent_id": "mother"},
    "both parents": {
        "track_id": "cell",
        "id": "node",
        "parent_track_id": "mother",
        "parent_id": "previous",
    },
    "previous is a track": {"cell": "cell", "previous": "mother"},
    "labels of each frame": {"label": "rank", "parent_label": "previous_rank"},
    "a root is its own parent": {"ID": "cell", "parent": OWN_PARENT},
    "and is cell 0": {"ID": ROWS["cell"] - 1, "parent": OWN_PARENT - 1},
    "and names itself": {
        "cell": ROWS["cell"].map(KEPT),
        "mother": KEPT_MOTHER.mask(ROWS["cell"].isin([2, 4, 6]), ROWS["cell"].map(KEPT)),
    },
    "a mother keeps its id": {"cell": ROWS["cell"].map(KEPT), "mother": KEPT_MOTHER},
}


def written(columns):
    found = {name: ROWS[v] if isinstance(v, str) else v for name, v in columns.items()}
    return pd.DataFrame(found | {"t": ROWS["frame"], "area": ROWS["area"]})


@pytest.mark.parametrize("habit", LINKS)
def test_the_data_tell_what_a_parent_names(habit):
    assert counts(io.load(written(LINKS[habit]))) == COUNTS


@pytest.mark.parametrize("habit", LINKS)
@pytest.mark.parametrize("groups", [("well", "field"), ("Metadata_Plate", "xy"), ("fov", "roi_id")])
def test_ids_may_repeat_in_several_grouping_columns(habit, groups):
    table = written(LINKS[habit])
    places = (dict(zip(groups, (a, b), strict=True)) for a in "AB" for b in (1, 2))
    tree = io.load(pd.concat([table.assign(**place) for place in places]))
    assert (counts(tree), set(tree.cells["lane"])) == (copies(4), {"A/1", "A/2", "B/1", "B/2"})


def test_a_column_that_cells_move_through_is_no_movie():
    table = family.plain().assign(field=ROWS["frame"] // 3, condition=ROWS["frame"] // 4)
    assert counts(io.load(table)) == COUNTS


def test_detections_are_labelled_by_their_track():
    tree = io.load(written(LINKS["a parent is a detection"]))
    assert sorted(tree.cells["label"]) == list(LIVES)


def test_the_daughter_who_keeps_the_id_is_the_old_one():
    table = written(LINKS["a mother keeps its id"])
    lives = table.groupby("cell").agg(
        mother=("mother", "max"), birth=("t", "min"), end=("t", "max")
    )
    for tree in (io.load(table), io.load(lives)):
        old = tree.cells.query("old_daughter")
        assert counts(tree) == COUNTS
        assert sorted(old[["label", "birth_time"]].values.tolist()) == [[1, 2], [1, 5], [2, 6]]
    with pytest.raises(FileError, match="--mother-keeps-id"):
        io.load(table, mother_keeps_id=False)


def with_gap(area=1.0):
    """Cell 3 is missed in frame 3, and found again as cell 8."""
    table = family.plain().query("not (cell == 3 and frame == 3)").replace({"mother": {3: 8}})
    later = table.eval("cell == 3 and frame > 3")
    table.loc[later, ["cell", "mother"]] = 8, 3
    table.loc[later, "area"] *= area
    return table


def test_sizes_tell_a_closed_gap_from_a_division_that_lost_a_daughter():
    assert counts(tree := io.load(with_gap())) == COUNTS
    assert "1 continue their mother's track" in "".join(tree.source.notes)
    assert counts(io.load(with_gap(), only_child="division"))[:3] == (8, 1, 4)
    assert counts(io.load(with_gap(area=0.5)))[:3] == (8, 1, 4)
    assert counts(io.load(with_gap(area=0.5), only_child="continuation")) == COUNTS
    assert counts(io.load(with_gap().drop(columns="area")))[:3] == (8, 1, 4)


def test_sizes_tell_a_closed_gap_in_a_table_of_cells():
    lives = (
        with_gap()
        .groupby("cell")
        .agg(
            mother=("mother", "max"),
            birth=("frame", "min"),
            end=("frame", "max"),
            birth_size=("area", "first"),
            end_size=("area", "last"),
        )
    )
    assert counts(tree := io.load(lives)) == COUNTS
    assert tree.cells["end_volume"].equals(io.load(family.plain()).cells["end_volume"])


def test_a_budding_mother_who_keeps_most_of_its_size_has_still_divided():
    sizes = {1: 100, 2: 80, 3: 20, 4: 64}
    rows = [(c, m, f, sizes[c]) for c, m, f in ((1, 0, 0), (2, 1, 2), (3, 1, 2), (4, 2, 4))]
    table = pd.DataFrame(rows, columns=["cell", "mother", "frame", "area"])
    assert len(io.load(pd.concat([table, table.assign(frame=table["frame"] + 1)]))) == 4


def test_false_detections_are_no_cell():
    false = pd.DataFrame({"cell": -1, "mother": 0, "frame": [1, 3, 3], "area": [9, 8, 7]})
    assert io.load(pd.concat([family.plain(), false])) == io.load(family.plain())


@pytest.mark.parametrize(
    ("name", "is_channel"),
    [
        *(
            (name, True)
            for name in ("H2B-GFP", "H2BGFP", "Geminin-mCherry", "MinD-YFP", "Mad2-GFP")
        ),
        *((name, True) for name in ("mean_intensity", "fluo1", "LaminB1_mNeonGreen")),
        *((name, False) for name in ("intensity_kurtosis", "Skewness_of_Intensity_0", "gfp_sd")),
        *((name, False) for name in ("gfpstd", "MaxIntensity", "gfp_bg", "yfp_q95", "gfp_var")),
        *((name, False) for name in ("Variance of Intensity", "intensity_centroid_x", "GFP SNR")),
    ],
)
def test_a_channel_is_a_level_and_no_other_statistic(name, is_channel):
    tree = io.load(family.plain().assign(**{name: ROWS["area"]}))
    assert tree.species == (name,) * is_channel


def twice(table, **columns):
    return pd.concat([table.assign(**{c: v[i] for c, v in columns.items()}) for i in (0, 1)])


DETECTIONS = written({"id": "node", "parent": "previous"})
RENUMBERED = written({"id": 20 - ROWS["node"], "parent": (20 - ROWS["previous"]) % 20})
MISREAD = {
    "an unknown group": (twice(family.plain(), dish=(1, 2)), 2),
    "inside a known one": (twice(twice(family.plain(), dish="ab"), well=("A1", "A2")), 4),
    "two unknown groups": (twice(twice(family.plain(), dish="ab"), **{"my slide": (1, 2)}), 4),
    "detections on their own clocks": (
        pd.concat(
            [DETECTIONS.assign(dish="a"), RENUMBERED.assign(dish="b", t=ROWS["frame"] + 0.5)]
        ),
        2,
    ),
    "unknown ids": (written({"track": "cell", "blob": "node", "parent": "previous"}), 1),
    "time is age": (family.plain().assign(time=ROWS.groupby("cell").cumcount()), 1),
}


@pytest.mark.parametrize("case", MISREAD)
def test_an_implausible_table_stops_and_names_options_that_read_it_right(case, cellkin):
    table, families = MISREAD[case]
    table.to_csv("a.csv", index=False)
    status, _, error = cellkin("import a.csv -o a.h5")
    flags = re.findall(r"--(?:within|cell|time) (?:'[^']+'|\w+)", error)
    assert status == 1
    assert cellkin("import a.csv -o a.h5", *shlex.split(" ".join(flags)))[0] == 0
    assert counts(io.load("a.h5")) == copies(families)


def test_an_implausible_table_can_be_kept():
    backwards = family.plain().assign(frame=-ROWS["frame"])
    with pytest.raises(FileError, match=r"6 of its 6 links would be cut.*--keep-faults"):
        io.load(backwards)
    with pytest.warns(CellkinWarning, match="no younger"):
        assert counts(io.load(backwards, keep_faults=True))[:3] == (7, 7, 0)


def test_long_tables_are_sorted_as_short_ones_are(monkeypatch):
    shuffled = family.plain().iloc[np.random.default_rng(0).permutation(len(ROWS))]
    expected = io.load(shuffled)
    monkeypatch.setattr(ordering, "_MANY", 0)
    assert io.load(shuffled) == io.load(family.plain()) == expected


def test_blank_rows_outside_a_life_are_padding():
    grid = pd.MultiIndex.from_product([list(LIVES), range(8)], names=["cell", "frame"])
    padded = family.plain().set_index(["cell", "frame"]).reindex(grid).reset_index()
    padded["mother"] = padded["cell"].map(lambda cell: LIVES[cell][0])
    assert io.load(padded) == io.load(family.plain())


def test_labels_of_a_mother_machine_are_not_taken_for_two_tracks():
    rows = [(frame, 1, int(frame > 0)) for frame in range(20)] + [(f, 2, 1) for f in (4, 9, 14, 19)]
    tree = io.load(pd.DataFrame(rows, columns=["frame", "label", "parent_label"]))
    assert counts(tree) == (9, 1, 4, 3, 5)


@pytest.mark.parametrize(
    "names",
    [("birth_frame", "division_frame", "last_frame"), ("birth_min", "division_min", "end_min")],
)
def test_an_undivided_cell_ends_at_its_last_frame(names):
    rows = [(c, m, b, e + 1 if c < 4 else None, e) for c, (m, b, e) in LIVES.items()]
    cells = io.load(pd.DataFrame(rows, columns=["cell", "mother", *names])).cells
    assert cells[["end_time", "fate"]].equals(io.load(family.plain()).cells[["end_time", "fate"]])


def test_cells_are_alive_in_the_last_frame_of_their_own_movie_whatever_the_jitter():
    table = family.plain().assign(time=ROWS["frame"] + ROWS["cell"] / 100)
    other = table.query("frame < 7").assign(cell=table["cell"] + 10, mother=table["mother"] + 10)
    tree = io.load(pd.concat([table.assign(filename="a.tif"), other.assign(filename="b.tif")]))
    assert set(tree.cells["fate"]) == {"divided", "alive"}


def test_a_size_that_halves_within_a_track_is_noted():
    table = written(LINKS["a mother keeps its id"]).query("cell == 1")
    assert "a cell's size halves" in "".join(
        io.load(table.assign(area=[8, 9, 4, 5, 8, 9, 9, 9])).source.notes
    )
