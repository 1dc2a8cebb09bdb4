"""Importing a tracker's table against only parsing it."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from measure import Row, seconds

from cellkin import io, lineage, models


def table_import() -> Iterator[Row]:
    policy = lineage.DivisionPolicy(trigger=lineage.Adder(cv=0.1))
    tree = lineage.simulate(
        models.constitutive(), generations=10, founders=98, division=policy, seed=1
    )
    traces = lineage.Microscope(noise=2, size_noise=0.02).observe(tree, seed=1).traces
    table = traces.drop(columns="founder").rename(columns={"X": "gfp"}).sort_values("time").round(4)
    # Trackers number cells as they appear, and not by generation.
    renumbered = np.append(tree.cells["birth_time"].rank(method="first").astype(int), -1)
    table[["cell", "parent"]] = renumbered[table[["cell", "parent"]]]
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder, "tracks.csv"), index=False)
        if len(io.load(path)) != len(tree):
            raise SystemExit("The import lost cells.")
        ours, theirs = seconds(lambda: io.load(path), lambda: pd.read_csv(path))
    work = "Import of a million rows: time over `pandas.read_csv`'s"
    yield Row(work, f"{ours:.2f} s; {theirs:.2f} s", ours / theirs, 3, higher_is_better=False)
