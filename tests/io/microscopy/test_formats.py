"""One family in each tracker's own layout."""

import pickle
from pathlib import Path

import family
import geff
import h5py
import hdf5storage
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from family import COUNTS, KEPT, LIVES, copies, counts

from cellkin import io
from cellkin.lineage import FileError

ROWS = family.rows()
LINKED = ROWS.query("previous > 0")
BIRTH_SIZES = sorted(ROWS.groupby("cell")["area"].first())


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def loaded(columns, name="a.csv", above="", **options):
    Path(name).write_text(above + pd.DataFrame(columns).to_csv(index=False, **options))
    return io.load(name)


def birth_sizes(tree):
    return sorted(tree.cells["birth_volume"])


@pytest.mark.parametrize("is_filtered", [False, True])
def test_btrack(is_filtered):
    rows = ROWS.sort_values("node", ignore_index=True)
    is_dummy = rows.eval("cell == 3 and frame in (3, 4)").to_numpy()
    coords = np.column_stack([rows["frame"], rows["node"], rows["cell"], np.zeros((len(rows), 2))])
    areas, objects = rows["area"][~is_dummy], coords[~is_dummy]
    stops = rows.groupby("cell").size().cumsum()
    with h5py.File("a.h5", "w") as file:
        tracks = file.create_group("tracks/obj_type_1")
        if is_filtered:
            areas, objects = np.append(3, areas), np.vstack([[0, 9, 9, 0, 0], objects])
            tracks.attrs["f_expr"] = "area>10"
        file["objects/obj_type_1/coords"] = objects
        file["objects/obj_type_1/properties/area"] = areas
        tracks["dummies"] = coords[is_dummy]
        tracks["tracks"] = np.where(is_dummy, -np.cumsum(is_dummy), np.cumsum(~is_dummy) - 1)
        tracks["map"] = np.column_stack([stops.shift(fill_value=0), stops]).astype("u4")
        tracks["LBEPR"] = [(c, b, e, m or c, 1, 0) for c, (m, b, e) in LIVES.items()]
        tracks["fates"] = [4, 4, 4, 2, 2, 2, 5]
    tree = io.load("a.h5")
    assert (counts(tree), birth_sizes(tree)) == (COUNTS, BIRTH_SIZES)
    assert tree.traces["x"].tolist() == rows["node"].tolist()
    assert tree.cells.query("fate == 'died'")["label"].tolist() == [7]


def save_matlab(variables, version):
    if version == "7.3":
        hdf5storage.savemat("a.mat", variables, store_python_metadata=False)
    else:
        scipy.io.savemat("a.mat", variables, do_compression=version == "7")


def clist(has_frames):
    areas = ROWS.groupby("cell")["area"]
    names = [
        "Cell ID",
        "Cell birth time",
        "Cell death time",
        "Area birth",
        "Area death",
        "Mother ID",
    ]
    first, last = areas.first(), areas.last()
    data = [(c, b + 1, e + 1, first[c], last[c], m) for c, (m, b, e) in LIVES.items()]
    found = {"data": np.array(data, float), "def": np.array([names], object)}
    if has_frames:
        frames = np.full((7, 3, 8), np.nan)
        signal = np.where(ROWS["frame"] % 2, 3 * ROWS["area"], 0)
        frames[ROWS["cell"] - 1, :, ROWS["frame"]] = np.c_[ROWS["cell"], ROWS["area"], signal]
        found |= {"data3D": frames, "def3D": np.array([["Cell ID", "Area ", "Fluor1 sum"]], object)}
    return found


@pytest.mark.parametrize("version", ["5", "7", "7.3"])
@pytest.mark.parametrize("has_frames", [False, True])
@pytest.mark.parametrize("is_struct", [False, True])
def test_supersegger(version, has_frames, is_struct):
    save_matlab({"clist": clist(has_frames)} if is_struct else clist(has_frames), version)
    tree = io.load("a.mat")
    assert (counts(tree), birth_sizes(tree)) == (COUNTS, BIRTH_SIZES)
    if has_frames:
        expected = (3 * tree.traces["volume"]).where(tree.traces["time"] % 2 == 0)
        assert tree.traces["fluor1 sum"].equals(expected)


@pytest.mark.parametrize("version", ["5", "7.3"])
def test_schnitzcells(version):
    fields = ("P", "D", "E", "frames", "len", "MY")
    cells = np.empty((1, 7), [(name, object) for name in fields])
    for cell, rows in ROWS.groupby("cell"):
        daughters = [c for c in LIVES if LIVES[c][0] == cell] or [0, 0]
        values = (LIVES[cell][0], *daughters, rows["frame"] + 1, rows["area"], [5] * len(rows))
        cells[0, cell - 1] = tuple(np.array(v, float, ndmin=2) for v in values)
    save_matlab({"schnitzcells": cells}, version)
    tree = io.load("a.mat")
    assert (counts(tree), birth_sizes(tree)) == (COUNTS, BIRTH_SIZES)
    assert tree.cells.query("old_daughter")["label"].tolist() == [2, 4, 6]
    assert np.allclose(tree.concentrations["MY"], 5)


def test_moma_text():
    lines = ["/data/GL01", "", "GLidx = 0", "numCells = 1", "trackRegionInterval = [0,300]", ""]
    for cell, (mother, first, _) in LIVES.items():
        lines.append(
            f"id={cell - 1}; pid={mother - 1}; birth_frame={first or -1}; daughter_type=TOP"
        )
        for row in ROWS[ROWS["cell"] == cell].itertuples():
            lines.append(f"\tframe={row.frame}; pos_in_GL=[1,2]; pixel_limits=[1,{row.area:.0f}]")
            lines.append("\t\tch=0; output=PERCENTILES; 1.0; 2.0")
        lines.append("\tDIVISION" if cell < 4 else "\tEXIT" if cell == 7 else "\tENDOFDATA")
    Path("ExportedCellStats_a.csv").write_text("\n".join(lines))
    tree = io.load("ExportedCellStats_a.csv")
    assert (counts(tree), birth_sizes(tree)) == (COUNTS, BIRTH_SIZES)
    assert tree.cells.query("fate == 'lost'")["label"].tolist() == [6]


@pytest.mark.parametrize("separator", ",;")
def test_moma_table(separator):
    is_last = ROWS["frame"] == ROWS["cell"].map(lambda cell: LIVES[cell][2])
    ends = ROWS["cell"].map(
        {1: "div", 2: "div", 3: "div", 4: "eod", 5: "eod", 6: "exit", 7: "lysis"}
    )
    columns = {"lane_ID": "pos_0_GL_1", "cell_ID": ROWS["cell"] - 1, "frame": ROWS["frame"]}
    columns |= {"type_of_end": ends.where(is_last), "parent_ID": ROWS["mother"] - 1}
    columns |= {"length_px": ROWS["area"], "fluo_ampl_ch_1": 7.0, "fluo_bgmask_ch_1": 2.0}
    tree = loaded(columns, above="# image_folder=/data\n# version 0.9\n\n", sep=separator)
    assert (counts(tree), birth_sizes(tree)) == (COUNTS, BIRTH_SIZES)
    assert tree.cells["fate"][3:].tolist() == ["alive", "alive", "lost", "died"]
    assert tree.species == ("fluo_ampl_ch_1",)


def cellprofiler(start=1, suffix="_50"):
    return pd.DataFrame(
        {
            "ImageNumber": ROWS["frame"] + start,
            "ObjectNumber": ROWS["rank"],
            "AreaShape_Area": ROWS["area"],
            "Intensity_MeanIntensity_GFP": 0.5,
            "Intensity_MeanIntensityEdge_GFP": 0.1,
            f"TrackObjects_Label{suffix}": 1,
            f"TrackObjects_ParentImageNumber{suffix}": (ROWS["frame"] + start - 1)
            * (ROWS["frame"] > 0),
            f"TrackObjects_ParentObjectNumber{suffix}": ROWS["previous_rank"],
        }
    )


@pytest.mark.parametrize("suffix", ["_50", ""])
def test_cellprofiler_with_two_movies(suffix):
    tree = loaded(pd.concat([cellprofiler(1, suffix), cellprofiler(9, suffix)]))
    assert (counts(tree), set(tree.cells["fate"])) == (copies(2), {"divided", "alive"})
    assert (tree.species, tree.cells["end_time"].max()) == (("Intensity_MeanIntensity_GFP",), 8)


def test_cellprofiler_with_combined_objects():
    table = cellprofiler()
    table.insert(2, "other", 1)
    table.columns = [name.replace("other", "AreaShape_Area") for name in table]
    tree = loaded(table, above=",".join(["Image", "Cells", "Spots", *["Cells"] * 6]) + "\n")
    assert (counts(tree), birth_sizes(tree)) == (COUNTS, BIRTH_SIZES)


def budding():
    """A bud appears one frame before each division, with a quarter of the pair's size."""
    ages, rows = {1: 2, 2: 3, 3: 1, 4: 4, 5: 1, 6: 2, 7: 1}, []
    for row in ROWS.itertuples():
        bud = KEPT[2 * row.cell + 1] if row.cell < 4 and row.frame == LIVES[row.cell][2] else -1
        stage, share = ("S", 0.75) if bud > 0 else ("G1", 1)
        own = KEPT[row.cell]
        rows.append((row.frame, own, stage, ages[row.cell], bud, "mother", share * row.area))
        rows += [(row.frame, bud, "S", 0, own, "bud", row.area / 4)] * (bud > 0)
    names = "frame_i Cell_ID cell_cycle_stage generation_num relative_ID relationship cell_vol_fl"
    table = pd.DataFrame(rows, columns=names.split())
    return table.assign(is_cell_dead=0, mNG_sum=2 * table["cell_vol_fl"], mNG_mean=2, mNG_max=9)


def test_in_cell_acdc_a_bud_is_part_of_its_mother_until_they_separate():
    unannotated = pd.DataFrame({"frame_i": 8, "Cell_ID": [1, 2, 9], "cell_vol_fl": 50})
    tree = loaded(pd.concat([budding(), unannotated]))
    assert (counts(tree), tree.source.size_unit) == (COUNTS, "fL")
    assert sorted(tree.traces["volume"]) == sorted(ROWS["area"])
    assert tree.traces["mNG_sum"].equals(2 * tree.traces["volume"])
    assert sorted(tree.cells.query("old_daughter")["label"]) == [1, 1, 2]


def test_in_cell_acdc_a_mother_divides_although_its_bud_is_washed_away():
    table = budding().query("not (Cell_ID == 4 and frame_i > 5)")
    table.loc[table.eval("Cell_ID == 3 and frame_i == 7"), "is_cell_dead"] = 1
    tree = loaded(table)
    assert counts(tree) == (6, 1, 3, 2, 3.5)
    assert tree.cells.query("fate == 'died'")["label"].tolist() == [3]


def test_cell_acdc_with_division_in_two():
    columns = {"frame_i": ROWS["frame"], "time_minutes": 3 * ROWS["frame"], "Cell_ID": ROWS["cell"]}
    tree = loaded(columns | {"parent_ID_tree": ROWS["mother"].replace(0, -1)})
    assert (counts(tree), tree.source.time_unit) == ((7, 1, 3, 2, 10.5), "min")


@pytest.mark.parametrize("link", ["Prev", "BacteriaLineage"])
def test_bacmman(link):
    names = dict(zip(LIVES, ["A", "AH", "AT", "AHH", "AHT", "ATH", "ATT"], strict=True))
    rows = [
        {
            "Position": position,
            "Indices": f"{row.frame}-{channel}-{row.rank - 1}",
            "Frame": row.frame,
            "Time": 1e12 * (row.frame == 0),
            "Size": row.area,
            link: names[row.cell]
            if link != "Prev"
            else f"{row.frame - 1}-{channel}-{row.previous_rank - 1}" * (row.frame > 0) or "NA",
        }
        for position in ("xy1", "xy2")
        for channel in (0, 1)
        for row in ROWS.itertuples()
    ]
    assert counts(loaded(rows, sep=";")) == copies(4)


def test_ilastik_with_a_gap():
    rows = ROWS.query("not (cell == 3 and frame == 3)")
    track = rows["cell"].mask(rows.eval("cell == 3 and frame > 3"), 8) + 1
    parent = (rows["mother"].replace(3, 8) + 1).mask(rows["mother"] == 0, 0)
    columns = {
        "frame": rows["frame"],
        "labelimageId": rows["rank"],
        "trackId": track,
        "lineageId": 2,
    }
    columns |= {"parentTrackId": parent.mask(rows["cell"].duplicated(), 0), "mergerLabelId": 0}
    tree = loaded(columns | {"Size_in_pixels_0": rows["area"], "Kurtosis_of_Intensity_0": 3})
    assert (counts(tree), birth_sizes(tree), tree.species) == (COUNTS, BIRTH_SIZES, ())


def test_lineage_mapper_with_mothers_that_keep_their_id():
    divisions = "t (time),Mother ID @t,Daughter ID @t+1,Daughter ID @t+1\n3,1,1,2\n6,1,1,3\n7,2,2,4"
    Path("trk-division.csv").write_text(divisions)
    lives = {"Cell ID": [1, 2, 3, 4], "Birth Frame": [1, 3, 6, 7], "Death Frame": 8}
    assert counts(loaded(lives, "trk-birth-death.csv")) == COUNTS


@pytest.mark.parametrize("names", [("T-Spot.csv", "T-Link.csv"), ("T-vertices.csv", "T-edges.csv")])
def test_mastodon_tables(names):
    spots = (
        'Label,ID,Spot frame,Spot position,Spot position,Tag\n,," ",X,Y,1\n,,,(micron),(micron),\n'
    )
    spots += "".join(f"s,{r.node - 1},{r.frame},{r.cell},2.5,0\n" for r in ROWS.itertuples())
    links = "Label,ID,Link target IDs,Link target IDs\n,,Source spot id,Target spot id\n,,,\n"
    links += "".join(f"a → b,0,{r.previous - 1}.0,{r.node - 1}.0\n" for r in LINKED.itertuples())
    for name, text in zip(names, (spots, links), strict=True):
        Path(name).write_text(text, encoding="utf-8")
    for given in (*names, names, "."):
        tree = io.load(given)
        assert (counts(tree), tree.source.position_unit) == (COUNTS, "µm")


def graph_of_spots(**columns):
    graph = nx.DiGraph(LINKED[["previous", "node"]].values.tolist())
    for name, values in columns.items():
        nx.set_node_attributes(graph, dict(zip(ROWS["node"], values.tolist(), strict=True)), name)
    return graph


def test_mastodon_graphml_of_spots_and_of_branches():
    branches = nx.DiGraph([(mother, cell) for cell, (mother, _, _) in LIVES.items() if mother])
    for cell, (_, first, last) in LIVES.items():
        branches.add_node(cell, branchName=f"b{cell}", duration=last - first + 1)
    for graph in (branches, graph_of_spots(frame=ROWS["frame"], x=ROWS["area"])):
        nx.write_graphml(graph, "a.graphml")
        assert counts(io.load("a.graphml")) == COUNTS


@pytest.mark.parametrize(
    ("spots", "edges", "units"),
    [
        ("Spots in tracks statistics.csv", "Links in tracks statistics.csv", ""),
        ("All Spots statistics.csv", "Links in tracks statistics.csv", ""),
        ("spots day_spots.csv", "spots day_edges.csv", ",,(micron),(min),,(micron^2)\n"),
    ],
)
def test_trackmate_tables(spots, edges, units):
    rows = "".join(f"{r.node},0,1.5,{2 * r.frame},{r.frame},{r.area}\n" for r in ROWS.itertuples())
    Path(spots).write_text("ID,TRACK_ID,POSITION_X,POSITION_T,FRAME,AREA\n" + units + rows)
    LINKED[["previous", "node"]].to_csv(edges, header=["SPOT_SOURCE_ID", "SPOT_TARGET_ID"])
    tree = io.load(spots)
    assert counts(tree) == (7, 1, 3, 2, 7)
    assert (tree.source.time_unit, tree.source.size_unit) == (("min", "µm²") if units else ("", ""))


@pytest.mark.parametrize(
    ("axis", "cycle", "unit"),
    [
        ({"axis_units": ["second"]}, 3.5, "s"),
        ({"axis_units": ["frame"], "axis_scales": [4], "scaled_units": ["minute"]}, 14, "min"),
        ({"axis_units": ["hour"], "axis_scales": [2]}, 7, "h"),
    ],
)
def test_geff_states_its_unit_of_time(axis, cycle, unit):
    graph = graph_of_spots(t=ROWS["frame"])
    geff.write(graph, "a.geff", axis_names=["t"], axis_types=["time"], **axis)
    tree = io.load("a.geff")
    assert (counts(tree)[4], tree.source.time_unit) == (cycle, unit)


class Trap:
    def __reduce__(self):
        return open, ("unpickled", "w")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.pkl", pickle.dumps(Trap(), 0), "pickle.*never opened"),
        ("a.csv", pickle.dumps(Trap()), "pickle.*never opened"),
        ("a.mastodon", b"PK\3\4", "Mastodon project.*Spot and Link"),
        ("data.db", b"SQLite format 3\0", "ultrack"),
        ("a.xml", b"<Tracks/>", "simple export"),
        ("a.mat", b"MATLAB 5.0 MAT-file" + b"\1" * 200, "damaged MATLAB"),
        ("a.parquet", b"PAR1 cut short", "no Parquet table"),
        ("a.csv.gz", b"\x1f\x8b\x08 cut short", "could not be unpacked"),
    ],
)
def test_a_file_that_is_not_read_is_refused_by_name(name, content, message):
    Path(name).write_bytes(content)
    with pytest.raises(FileError, match=message):
        io.load(name)
    assert not Path("unpickled").exists()


def test_hdf5_that_links_to_another_file_is_refused():
    with h5py.File("a.h5", "w") as file:
        file["tracks"] = h5py.ExternalLink("other.h5", "/")
    with pytest.raises(FileError, match="links to data elsewhere"):
        io.load("a.h5")
