"""One small family, which the tests write in each tracker's manner.

Cell 1 divides into 2 and 3, which live 3 and 4 frames and divide too. The movie has 8 frames.
"""

import pandas as pd

from cellkin.lineage import analysis

# cell: mother, first frame, last frame
LIVES = {
    1: (0, 0, 1),
    2: (1, 2, 4),
    3: (1, 2, 5),
    4: (2, 5, 7),
    5: (2, 5, 7),
    6: (3, 6, 7),
    7: (3, 6, 7),
}
COUNTS = (7, 1, 3, 2, 3.5)
# The id under which each cell goes where a mother keeps its own.
KEPT = {1: 1, 2: 1, 3: 2, 4: 1, 5: 3, 6: 2, 7: 4}


def rows():
    """A row for each cell and frame. `node` is unique, and `rank` only within a frame."""
    found, last = [], {0: (0, 262.0)}
    for cell, (mother, first, end) in LIVES.items():
        previous, area = last[mother][0], last[mother][1] / 2
        for frame in range(first, end + 1):
            area = round(area * 1.22)
            found.append((cell, mother, frame, float(area), len(found) + 1, previous))
            previous = len(found)
        last[cell] = previous, area
    table = pd.DataFrame(found, columns=["cell", "mother", "frame", "area", "node", "previous"])
    table = table.sort_values(["frame", "area", "cell"], ignore_index=True)
    rank = table.groupby("frame").cumcount() + 1
    previous_rank = table["previous"].map(dict(zip(table["node"], rank, strict=True)))
    return table.assign(rank=rank, previous_rank=previous_rank.fillna(0).astype(int))


def plain():
    return rows()[["cell", "mother", "frame", "area"]]


def counts(tree):
    summary = analysis.summary(tree, uncensored=False)
    keys = ("cells", "founders", "divisions", "complete_cycles", "mean_cycle_time")
    return tuple(summary[key] for key in keys)


def copies(count):
    return (*(count * value for value in COUNTS[:4]), COUNTS[4])
