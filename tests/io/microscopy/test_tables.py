import io as streams
import re

import numpy as np
import pandas as pd
import pytest

from cellkin import io
from cellkin.lineage import CellkinError, CellkinWarning

CLEAN = """cell_id,parent_id,time,length (µm),total_gfp
1,-1,0,2.5,100
1,-1,1.5,3.75,150
2,1,3,2.25,80
2,1,4.5,3.5,120
3,1,3,2.5,90
3,1,4.5,3.25,130
4,2,6,2.125,70
"""


@pytest.fixture
def load(tmp_path):
    def from_text(text, encoding="utf-8", name="tracks.csv", **options):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return io.load(tmp_path / name, **options)

    return from_text


def table():
    return pd.read_csv(streams.StringIO(CLEAN))


def test_a_table_becomes_the_tree_that_it_describes(load):
    tree = load(CLEAN)
    columns = ["label", "parent", "birth_time", "end_time", "fate", "end_volume", "total_gfp_birth"]
    assert tree.cells[columns].values.tolist() == [
        [1, -1, 0, 3, "divided", 3.75, 100],
        [2, 0, 3, 6, "divided", 3.5, 80],
        [3, 0, 3, 4.5, "lost", 3.25, 90],
        [4, 1, 6, 6, "alive", 2.125, 70],
    ]
    assert "size = length (µm)" in tree.source.notes[0]


VARIANTS = {
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "title": "Experiment 7, day 2\n\n" + CLEAN,
    "padded title": "Exported,2024,,,\n,,,,\n" + CLEAN,
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "units": CLEAN.replace("gfp\n", "gfp\n,,min,µm,counts\n"),
    "empty rows": CLEAN.replace("\n3,", "\n\n,,,,\n3,") + "\n\n",
    "case": CLEAN.replace("cell_id,parent_id,time", "Cell ID,PARENT_ID,Time"),
    "spaces": CLEAN.replace(",", " , "),
    "ids as decimals": re.sub(r"(?m)^(\d),(-?\d),", r"\1.0,\2.0,", CLEAN),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    **{
        f"no parent as {mark!r}": CLEAN.replace("-1", mark) for mark in ("", "0", "NA", "none", "-")
    },
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_table_as_people_save_it_gives_the_clean_tree(load, variant):
    assert load(VARIANTS[variant]) == load(CLEAN)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_any_usual_encoding_gives_the_clean_tree(load, encoding):
    assert load(CLEAN, encoding) == load(CLEAN)


def test_a_workbook_a_dataframe_and_a_mapping_give_the_clean_tree(load, tmp_path):
    table().to_excel(tmp_path / "tracks.xlsx", index=False, startrow=2)
    assert io.load(tmp_path / "tracks.xlsx") == io.load(table()) == load(CLEAN)
    renamed = table().rename(columns={"cell_id": "who", "parent_id": "mum", "time": "n"})
    assert io.load(
        renamed.assign(n=renamed["n"] / 1.5), cell="who", parent="MUM", time=3, frame_interval=1.5
    ) == load(CLEAN)


def test_ids_may_be_text_and_unique_only_within_a_lane():
    named = table().assign(cell_id=list("aabbccd"), parent_id=[None, None, *"aaaab"])
    lanes = pd.concat([named.assign(lane="left"), named.assign(lane="right", total_gfp=1.0)])
    cells = io.load(lanes).cells.set_index("label")
    assert (len(cells), cells.loc["right/d", "parent"]) == (8, cells.loc["right/b", "cell"])
    with pytest.raises(CellkinError, match="--within"):
        io.load(lanes.rename(columns={"lane": "slot"}))
    assert len(io.load(lanes.rename(columns={"lane": "slot"}), within="slot")) == 8


def test_mean_fluorescence_is_told_from_total_by_what_division_does(load):
    means = table().assign(gfp=lambda t: t.pop("total_gfp") / t["length (µm)"])
    assert np.allclose(io.load(means).traces["gfp"], table()["total_gfp"])
    assert np.allclose(io.load(means, fluorescence="total").traces["gfp"], means["gfp"])
    assert np.allclose(load(CLEAN.replace("total_", "")).traces["gfp"], table()["total_gfp"])


def test_a_row_a_cell_and_linked_observations_give_the_same_cycles(load):
    lives = load("cell,mother,birth,end\n1,,0,1.5\n2,1,3,4.5\n3,1,3,4.5\n4,2,6,6\n")
    columns = ["parent", "birth_time", "end_time", "fate"]
    assert lives.cells[columns].equals(load(CLEAN).cells[columns])
    linked = load("t,previous\n0,0\n1,1\n2,2\n2,2\n3,3\n")
    assert linked.cells[columns].values.tolist() == [
        [-1, 0, 2, "divided"],
        [0, 2, 3, "alive"],
        [0, 2, 2, "lost"],
    ]


@pytest.mark.parametrize(
    ("extra", "kind", "ids"),
    [
        ("2,1,3,9,9\n", "duplicate row", ["2 at 3"]),
        ("5,2,7.5,1,1\n", "first seen late", ["5"]),
        ("5,1,3,1,1\n", "more than two children", ["1"]),
        ("4,3,7.5,1,1\n", "merge", ["4"]),
        ("5,4,1,1,1\n", "no younger than its mother", ["5"]),
        ("5,6,1,1,1\n6,5,2,1,1\n", "in a loop", ["5", "6"]),
        ("1,-1,9,1,1\n", "still seen after a child", ["1"]),
        ("Total,5,22.5,19.9,740\n", "row of totals", ["line 9"]),
        (",5,22.5,19.9,740\n", "without an id or a time", ["line 9"]),
        ("4,2,7.5,-1,1\n", "size of 0 or less", ["line 9"]),
    ],
)
def test_a_tracking_error_is_counted_and_named(load, extra, kind, ids):
    with pytest.warns(CellkinWarning, match=f"{len(ids)} × .*{kind}"):
        tree = load(CLEAN + extra)
    ((found, listed),) = tree.source.problems.items()
    assert (kind in found, list(listed)) == (True, ids)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("cell_id", "who"), "no column for the cell .* --cell"),
        (CLEAN.replace("3.75", "big"), "line 3, column 'length .*'big' is not a number"),
        (CLEAN.replace("3.75", "3.75,1,2"), "no regular table"),
        (CLEAN.replace("length (µm)", "time"), "has the columns"),
        ("cell;parent;time;area\n1;-1;0;1,250\n1;-1;1;2,500\n", "--decimal"),
        ("cell,parent,time\n0,0,0\n1,0,0\n0,0,1\n2,0,2\n", "--no-parent 0"),
        ("cell;parent;time;area\n1;-1;0;1.250\n1;-1;1;2\n", "--decimal"),
        ("cell,parent,time\n", "no rows of numbers"),
        ("", "holds no table"),
        ("\0\1\2\0\0\0", "text"),
    ],
)
def test_an_ambiguous_or_bad_table_names_the_cause(load, text, message):
    with pytest.raises(CellkinError, match=message):
        load(text)


TRACKMATE = """<?xml version="1.0"?>{}
<TrackMate><Model timeunits="min"><AllSpots>
<Spot ID="1" POSITION_T="0" name="{}"/><Spot ID="2" POSITION_T="5"/><Spot ID="3" POSITION_T="5"/>
<Spot ID="4" POSITION_T="10"/><Spot ID="5" POSITION_T="10"/></AllSpots>
<AllTracks><Track TRACK_ID="0">
<Edge SPOT_SOURCE_ID="1" SPOT_TARGET_ID="2"/><Edge SPOT_SOURCE_ID="3" SPOT_TARGET_ID="1"/>
<Edge SPOT_SOURCE_ID="2" SPOT_TARGET_ID="4"/><Edge SPOT_SOURCE_ID="3" SPOT_TARGET_ID="4"/>
</Track></AllTracks></Model></TrackMate>"""


def test_trackmate_edges_run_forward_and_merges_and_stray_spots_are_reported(load):
    with pytest.warns(CellkinWarning, match=r"no visible track.*: 5\. 1 × merge.*: 4"):
        tree = load(TRACKMATE.format("", "a"), name="tracks.xml")
    assert (tree.cells["parent"].tolist(), tree.source.time_unit) == ([-1, 0, 0], "min")


def test_xml_entities_are_not_expanded(load):
    with pytest.raises(CellkinError, match="never expanded"):
        load(TRACKMATE.format('<!DOCTYPE x [<!ENTITY e "text">]>', "&e;"), name="tracks.xml")


def test_in_challenge_text_an_only_child_continues_its_track(load):
    cells = load("1 0 2 0\n2 4 5 1\n3 6 7 2\n4 6 9 2\n", name="res_track.txt").cells
    assert cells[["label", "birth_time", "end_time"]].values.tolist() == [
        [1, 0, 6],
        [3, 6, 7],
        [4, 6, 9],
    ]


def test_leading_zeros_tell_cells_apart_only_where_they_must(load):
    assert len(load("cell,parent,birth,end\n0,,0,1\n00,0,1,2\n01,0,1,2\n001,00,2,3\n")) == 4
    assert load(re.sub(r"(?m)^(\d)", r"00\1", CLEAN)) == load(CLEAN)


def test_a_mean_is_a_mean_in_napari_and_per_cell_tables(load):
    napari = "track_id,t,y,x,parent_track_id,area,mean_gfp\n1,0,1,1,-1,1,9\n1,1,1,1,-1,2,9\n"
    assert load(napari).concentrations["mean_gfp"].tolist() == [9, 9]
    per_cell = (
        "cell,parent,birth,end,size_birth,size_end,mean_gfp_birth,mean_gfp_end\n1,,0,9,1,2,9,9\n"
    )
    assert load(per_cell).cells[["end_volume", "mean_gfp_end"]].values.tolist() == [[2, 18]]


def test_cells_are_not_merged_by_decimal_ids_or_by_positions_with_their_own_clocks(load):
    assert len(load("cell,parent,time\n1.1,,0\n1.1,,1\n1.10,,5\n1.10,,6\n")) == 2
    assert len(load("position,cell,parent,time\n1,1,,0\n1,1,,5\n2,1,,0.5\n2,1,,5.5\n")) == 2


def test_a_frame_interval_multiplies_frames_and_never_minutes_unasked():
    rows = {"cell": [1, 1, 2, 3], "parent": [-1, -1, 1, 1], "Time (min)": [0, 3, 6, 6]}
    minutes = pd.DataFrame(rows)
    both = minutes.assign(Frame=[0, 1, 2, 2])
    assert io.load(both, frame_interval=3).cells["end_time"][0] == 6
    with pytest.raises(CellkinError, match="in min already"):
        io.load(minutes, frame_interval=3)
    assert io.load(minutes, time="Time (min)", frame_interval=60).cells["end_time"][0] == 360
