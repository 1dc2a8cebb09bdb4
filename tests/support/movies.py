"""A generator of movies that shares no code with cellkin. Time is in mean cycles.

Each kind of cell has `founders` and `daughters`, which give arrays with an entry for each cell:
its `life`, and its sizes if it has any.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

LN2 = np.log(2)


def _gamma(rng, cv, count):
    return rng.gamma(cv**-2, cv**2, count)


def _inherited(rng, mothers, memory, shared):
    """A standard normal trait, for pairs of daughters that share a part of their fresh noise."""
    common = np.repeat(rng.normal(size=len(mothers)), 2)
    fresh = shared**0.5 * common + (1 - shared) ** 0.5 * rng.normal(size=len(common))
    return memory * np.repeat(mothers, 2) + (1 - memory**2) ** 0.5 * fresh


@dataclass(frozen=True)
class Timer:
    """Independent gamma cycles or, with `memory`, lognormal ones whose logarithm is inherited."""

    cv: float = 0.3
    memory: float = 0.0
    shared: float = 0.0

    def founders(self, rng, count):
        return self._cells(rng, rng.normal(size=count))

    def daughters(self, rng, mothers):
        return self._cells(rng, _inherited(rng, mothers["trait"], self.memory, self.shared))

    def _cells(self, rng, trait):
        variance = np.log1p(self.cv**2)
        life = np.exp(variance**0.5 * trait - variance / 2)
        if not (self.memory or self.shared):
            life = _gamma(rng, self.cv, len(trait))
        return {"trait": trait, "life": life}

    def correlations(self):
        """Of the cycles of sisters, of mother and daughter, and of cousins."""
        sisters = self.memory**2 + (1 - self.memory**2) * self.shared
        of_logs = np.array([sisters, self.memory, self.memory**2 * sisters])
        return np.expm1(np.log1p(self.cv**2) * of_logs) / self.cv**2


@dataclass(frozen=True)
class Adder:
    """Adds a gamma volume of mean 1, at a lognormal growth rate of mean ln 2."""

    added_cv: float = 0.15
    rate_cv: float = 0.2
    memory: float = 0.0
    share_sd: float = 0.05
    kept: float = 1.0  # of the mother's size, by both daughters together
    shared: float = 0.0  # by sisters, of the noise in growth rate and in added volume

    def founders(self, rng, count):
        return self._cells(rng, rng.normal(size=count), np.ones(count))

    def daughters(self, rng, mothers):
        share = rng.normal(0.5, self.share_sd, len(mothers["life"]))
        birth = np.column_stack([share, 1 - share]) * self.kept * mothers["division"][:, None]
        trait = _inherited(rng, mothers["trait"], self.memory, self.shared)
        if not self.shared:
            return self._cells(rng, trait, birth.ravel())
        added = 1 + self.added_cv * _inherited(rng, mothers["trait"], 0, self.shared)
        return self._cells(rng, trait, birth.ravel(), added)

    def _cells(self, rng, trait, birth, added=None):
        variance = np.log1p(self.rate_cv**2)
        rate = LN2 * np.exp(variance**0.5 * trait - variance / 2)
        division = birth + (_gamma(rng, self.added_cv, len(birth)) if added is None else added)
        life = np.log(division / birth) / rate
        return {"trait": trait, "life": life, "birth": birth, "division": division, "rate": rate}


def _rows(cells, index):
    return {name: values[index] for name, values in cells.items()}


def newborns(rng, kind, count):
    """Cells of independent long lineages."""
    cells = kind.founders(rng, count)
    for _ in range(25):
        cells = _rows(kind.daughters(rng, cells), slice(None, None, 2))
    return cells


def lives(rng, kind, founders, length, loss=0.0, follow_one=False, together=False):
    """A row a cell. Founders are met at a random time of a long lineage, or born `together`."""
    pool = newborns(rng, kind, 20 * founders + 200)
    chance = None if together else pool["life"] / pool["life"].sum()
    cells = _rows(pool, rng.choice(len(pool["life"]), founders, p=chance))
    cells |= {
        "born": -cells["life"] * rng.random(founders) * (not together),
        "parent": np.full(founders, -1),
        "family": np.arange(founders),
    }
    length, generations, count = np.broadcast_to(length, founders), [], 0
    while size := len(cells["life"]):
        lost = np.maximum(cells["born"], 0) + (rng.exponential(1 / loss, size) if loss else np.inf)
        end, cut = cells["born"] + cells["life"], length[cells["family"]] + 1e-9
        cells |= {"cell": count + np.arange(size), "gone": np.minimum(end, np.minimum(lost, cut))}
        generations.append(pd.DataFrame(cells))
        count, mothers = count + size, _rows(cells, cells["gone"] == end)
        cells = kind.daughters(rng, mothers)
        for name, source in (("born", "gone"), ("parent", "cell"), ("family", "family")):
            cells[name] = np.repeat(mothers[source], 2)
        cells = _rows(cells, slice(None, None, 2 if follow_one else 1))
    return pd.concat(generations, ignore_index=True)


def filmed(rng, cells, frame=0.05, size_noise=0.0):
    """A row for each cell and frame. A cell that lives between two frames is linked past."""
    first = np.ceil(np.maximum(cells["born"].to_numpy(), 0) / frame).astype(int)
    counts = np.maximum(np.ceil(cells["gone"].to_numpy() / frame).astype(int) - first, 0)
    parent = cells["parent"].to_numpy().copy()
    while np.any(is_unseen := (parent >= 0) & (counts[parent] == 0)):
        parent[is_unseen] = parent[parent[is_unseen]]
    cell = np.repeat(np.arange(len(cells)), counts)
    time = frame * (np.arange(len(cell)) - np.repeat(np.cumsum(counts) - counts - first, counts))
    table = pd.DataFrame({"cell": cell, "parent": parent[cell], "time": time})
    if "birth" in cells:
        birth, rate, born = (cells[name].to_numpy()[cell] for name in ("birth", "rate", "born"))
        spread = np.log1p(size_noise**2) ** 0.5
        noise = rng.lognormal(-(spread**2) / 2, spread, len(cell))
        table["size"] = birth * np.exp(rate * (time - born)) * noise
    return table


def movie(rng, kind, founders, length, frame=0.05, size_noise=0.0, stuck=False, **options):
    table = filmed(rng, lives(rng, kind, founders, length, **options), frame, size_noise)
    if stuck:
        times = np.unique(table["time"])
        dormant = pd.DataFrame({"cell": table["cell"].max() + 1, "parent": -1, "time": times})
        table = pd.concat([table, dormant.assign(**{"size": 1.0} if "size" in table else {})])
    return table
