"""What trackers' sources say of poles, channels, units and tracks."""

from pathlib import Path

import family
import geff
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from family import COUNTS, LIVES, copies, counts

from cellkin import io

ROWS = family.rows()


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def loaded(columns):
    pd.DataFrame(columns).to_csv("a.csv", index=False)
    return io.load("a.csv")


def test_in_bacmman_a_new_track_head_is_a_division_even_with_one_daughter():
    frames = np.arange(12)
    table = {
        "Position": "xy1",
        "Indices": [f"{frame}-0-0" for frame in frames],
        "Frame": frames,
        "TrackHeadIndices": [f"{frame // 3 * 3}-0-0" for frame in frames],
        "Prev": ["NA", *(f"{frame}-0-0" for frame in frames[:-1])],
    }
    assert counts(loaded(table)) == (4, 1, 3, 2, 3)


def test_momas_table_has_each_channel_once_and_no_phase_contrast():
    sides = dict(zip(LIVES, ["", "B", "T", "BB", "BT", "TB", "TT"], strict=True))
    columns = {"lane_ID": "pos_0_GL_1", "cell_ID": ROWS["cell"], "frame": ROWS["frame"]}
    columns |= {"type_of_end": "", "parent_ID": ROWS["mother"].replace(0, -1)}
    columns |= {"genealogy": "1" + ROWS["cell"].map(sides), "length_px": ROWS["area"]}
    columns |= {"cell_rank": 1 * ~ROWS["cell"].isin([1, 2, 4])}
    columns |= {"fluo_cellmask_ch_1": 9.0, "fluo_ampl_ch_1": 7.0, "phc_total_intensity_au": 3.0}
    tree = loaded(columns)
    assert (counts(tree), tree.species) == (COUNTS, ("fluo_ampl_ch_1",))
    assert tree.cells.query("old_daughter")["label"].tolist() == [2, 4, 7]


def write_moma(name, has_height):
    lines = ["/data/GL01", "", "GLidx = 0", "numCells = 1", "trackRegionInterval = [0,300]", ""]
    for cell, (mother, first, _) in LIVES.items():
        side = "UNKNOWN" if cell == 1 else "TOP" if cell % 2 else "BOTTOM"
        lines.append(
            f"id={cell}; pid={mother or -1}; birth_frame={first or -1}; daughter_type={side}"
        )
        for row in ROWS[ROWS["cell"] == cell].itertuples():
            line = f"\tframe={row.frame}; pos_in_GL=[2,2]; pixel_limits=[1,{row.area:.0f}]"
            lines.append(line + f"; cell_height={row.area - 9}" * has_height)
        lines.append("\tDIVISION" if cell < 4 else "\tENDOFDATA")
    Path(name).write_text("\n".join(lines))


def test_momas_files_are_pooled_under_one_measure_of_size_with_their_old_poles():
    write_moma("ExportedCellStats_a.csv", True)
    write_moma("ExportedCellStats_b.csv", False)
    assert io.load("ExportedCellStats_a.csv").cells["birth_volume"][0] == 151
    tree = io.load(".")
    assert counts(tree) == copies(2)
    assert tree.cells.query("parent < 0")["birth_volume"].tolist() == [160, 160]
    assert sorted(label[-1] for label in tree.cells.query("old_daughter")["label"]) == list(
        "224477"
    )


def test_in_the_tans_labs_schnitzcells_the_first_daughter_is_no_old_pole():
    fields = ("P", "D", "E", "frame_nrs", "len", "Y5_mean_all", "Y6_mean_all")
    cells = np.empty((1, 7), [(name, object) for name in fields])
    for cell, rows in ROWS.groupby("cell"):
        daughters = [c for c in LIVES if LIVES[c][0] == cell] or [0, 0]
        values = (LIVES[cell][0], *daughters, rows["frame"] + 1, rows["area"])
        values += ([4] * len(rows), [5] * len(rows))
        cells[0, cell - 1] = tuple(np.array(v, float, ndmin=2) for v in values)
    scipy.io.savemat("a.mat", {"schnitzcells": cells})
    tree = io.load("a.mat")
    assert (counts(tree), tree.species) == (COUNTS, ("Y6_mean_all",))
    assert "old_daughter" not in tree.cells


def test_mastodon_gives_each_channel_once():
    spots = "Label,ID,Spot frame,Spot intensity,Spot intensity,Spot quick mean\n"
    spots += ",,,Mean ch1,Sum ch1,Mean ch2\n,,,(Counts),(Counts),(Counts)\n"
    spots += "".join(f"s,{r.node},{r.frame},2,{2 * r.area},3\n" for r in ROWS.itertuples())
    links = "Label,ID,Link target IDs,Link target IDs\n,,Source spot id,Target spot id\n,,,\n"
    links += "".join(f"a,0,{r.previous},{r.node}\n" for r in ROWS.itertuples() if r.previous)
    Path("T-Spot.csv").write_text(spots)
    Path("T-Link.csv").write_text(links)
    assert io.load(".").species == ("Spot intensity Sum ch1", "Spot quick mean Mean ch2")


def test_cell_acdcs_defaults_are_no_units():
    columns = {"frame_i": ROWS["frame"], "time_seconds": ROWS["frame"], "Cell_ID": ROWS["cell"]}
    columns |= {"cell_vol_vox": ROWS["area"], "cell_vol_fl": ROWS["area"]}
    tree = loaded(columns | {"parent_ID_tree": ROWS["mother"].replace(0, -1)})
    assert (counts(tree), tree.source.time_unit) == (COUNTS, "frames")
    assert "fl" not in tree.source.size_unit.lower()


def test_cellprofiler_with_groups_in_place_of_image_numbers():
    movies = [
        pd.DataFrame(
            {
                "Group_Number": group + 1,
                "Group_Index": ROWS["frame"] + 1,
                "ObjectNumber": ROWS["rank"],
                "TrackObjects_ParentImageNumber_50": (ROWS["frame"] + 8 * group)
                * (ROWS["frame"] > 0),
                "TrackObjects_ParentObjectNumber_50": ROWS["previous_rank"],
            }
        )
        for group in (0, 1)
    ]
    assert counts(loaded(pd.concat(movies))) == copies(2)


def test_geff_scales_its_axes_of_space():
    graph = nx.DiGraph()
    graph.add_nodes_from((r.node, {"t": r.frame, "x": 10.0}) for r in ROWS.itertuples())
    graph.add_edges_from((r.previous, r.node) for r in ROWS.itertuples() if r.previous)
    axes = {"axis_names": ["t", "x"], "axis_types": ["time", "space"], "axis_scales": [1, 0.25]}
    geff.write(
        graph, "a.geff", **axes, axis_units=["frame", "pixel"], scaled_units=[None, "micrometer"]
    )
    tree = io.load("a.geff")
    assert (set(tree.traces["x"]), tree.source.position_unit) == ({2.5}, "µm")
