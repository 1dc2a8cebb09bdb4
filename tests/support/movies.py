"""A generator of movies that shares no code with cellkin. Time is in mean cycles.

Each kind of cell has `founders` and `daughters`, which give arrays with an entry for each cell:
its `life`, and its sizes if it has any. A cell that `dies` has no daughters.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

LN2 = np.log(2)
WAVES = 3
NEVER = 1e6
MOLECULES, BRIGHTNESS = 50, 5.0  # of the second reporter, in a unit of volume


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
    share: float = 0.5  # the mean of the first daughter's

    def founders(self, rng, count):
        return self._cells(rng, rng.normal(size=count), np.ones(count))

    def daughters(self, rng, mothers):
        share = rng.normal(self.share, self.share_sd, len(mothers["life"]))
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


@dataclass(frozen=True)
class Wandering(Adder):
    """Its growth rate is ln 2 on average, and wanders with `rate_cv` and the memory `span`.

    It is a sum of waves with Cauchy frequencies, so its autocorrelation is exp(-lag / span).
    """

    span: float = 0.3

    def _cells(self, rng, trait, birth, added=None):
        cells = super()._cells(rng, trait, birth, added)
        for wave in range(WAVES):
            cells[f"frequency {wave}"] = rng.standard_cauchy(len(birth)) / self.span
            cells[f"phase {wave}"] = rng.uniform(0, 2 * np.pi, len(birth))
        cells["height"] = np.full(len(birth), self.rate_cv * (2 / WAVES) ** 0.5)
        cells["rate"], needed = np.full(len(birth), LN2), np.log(cells["division"] / birth)
        low, high = needed / LN2 / 2, 12 * needed / LN2
        for _ in range(16):
            is_short = grown(cells, middle := (low + high) / 2) < needed
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        return cells | {"life": (low + high) / 2}


def grown(cells, age):
    """The logarithm of each cell's size over its birth size."""
    for_waves = age
    for wave in range(WAVES if "height" in cells else 0):
        frequency, phase = cells[f"frequency {wave}"], cells[f"phase {wave}"]
        swing = (np.sin(frequency * age + phase) - np.sin(phase)) / frequency
        for_waves = for_waves + cells["height"] * swing
    return cells["rate"] * for_waves


@dataclass(frozen=True)
class Culture:
    """Cells of another kind, of which some die at mid-cycle and some never divide.

    Each has a `level` of a reporter, with mean 100 and CV 0.2. Its deviation is inherited at
    r = 0.5, and has nothing to do with the cycle.
    """

    kind: object
    deaths: float = 0.0
    arrests: float = 0.0

    def founders(self, rng, count):
        cells = self.kind.founders(rng, count)
        return cells | {"level": rng.normal(100, 20, count), "dies": np.zeros(count, bool)}

    def daughters(self, rng, mothers):
        cells = self.kind.daughters(rng, mothers)
        level = 100 + 20 * _inherited(rng, (mothers["level"] - 100) / 20, 0.5, 0)
        chance = rng.random(len(level))
        dies, is_arrested = chance < self.deaths, chance > 1 - self.arrests
        cells["life"] = np.where(is_arrested, NEVER, cells["life"] * np.where(dies, 0.5, 1))
        if "rate" in cells:
            cells["rate"] = np.where(is_arrested, 0, cells["rate"])
        return cells | {"level": level, "dies": dies}


def _rows(cells, index):
    return {name: values[index] for name, values in cells.items()}


def newborns(rng, kind, count):
    """Cells of independent long lineages."""
    if isinstance(kind, Culture):
        kind = Culture(kind.kind)
    cells = kind.founders(rng, count)
    is_even = getattr(getattr(kind, "kind", kind), "share", 0.5) == 0.5
    for _ in range(8 if isinstance(getattr(kind, "kind", kind), Wandering) else 25):
        followed = 2 * np.arange(count) + (0 if is_even else rng.integers(2, size=count))
        cells = _rows(kind.daughters(rng, cells), followed)
    return cells


def lives(rng, kind, founders, length, loss=0.0, follow_one=False, together=False, filament=0):
    """A row a cell. Founders are met at a random time of a long lineage, or born `together`.

    With `filament`, one cell of the first generation lives so long.
    """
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
        if filament and len(generations) == 1:
            cells["life"][0] = filament
        lost = np.maximum(cells["born"], 0) + (rng.exponential(1 / loss, size) if loss else np.inf)
        end, cut = cells["born"] + cells["life"], length[cells["family"]] + 1e-9
        if "dies" in cells:
            cells["dies"] = cells["dies"] & (end <= np.minimum(lost, cut))
        cells |= {"cell": count + np.arange(size), "gone": np.minimum(end, np.minimum(lost, cut))}
        generations.append(pd.DataFrame(cells))
        count, mothers = (
            count + size,
            _rows(cells, (cells["gone"] == end) & ~cells.get("dies", np.False_)),
        )
        cells = kind.daughters(rng, mothers)
        for name, source in (("born", "gone"), ("parent", "cell"), ("family", "family")):
            cells[name] = np.repeat(mothers[source], 2)
        cells = _rows(cells, slice(None, None, 2 if follow_one else 1))
    return pd.concat(generations, ignore_index=True)


def filmed(rng, cells, frame=0.05, size_noise=0.0, bleaching=0.0):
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
        own = {name: values.to_numpy()[cell] for name, values in cells.items()}
        size = own["birth"] * np.exp(grown(own, time - own["born"]))
        spread = np.log1p(size_noise**2) ** 0.5
        noise = rng.lognormal(-(spread**2) / 2, spread, len(cell))
        table["size"] = size * noise
        if "level" in cells:
            table["gfp"] = own["level"] * size * np.exp(-bleaching * time)
            table["rfp"] = BRIGHTNESS * _molecules(rng, cell, size)
    if "dies" in cells and cells["dies"].any():
        is_last = np.diff(cell, append=-1) != 0
        table["fate"] = np.where(is_last & cells["dies"].to_numpy()[cell], "died", "")
    return table


def _molecules(rng, cell, size):
    """Poisson in the volume. For sisters, that is binomial partition of a Poisson count."""
    is_first = np.diff(cell, prepend=-1) != 0
    gained = np.where(is_first, size, np.diff(size, prepend=0)).clip(0)
    total = np.cumsum(made := rng.poisson(MOLECULES * gained))
    return total - np.maximum.accumulate(np.where(is_first, total - made, 0))


def _slowed(cells, start, factor):
    """From the time `start`, everything takes `factor` times as long."""
    later = {n: cells[n] + (factor - 1) * (cells[n] - start).clip(0) for n in ("born", "gone")}
    return cells.assign(**later)


def movie(
    rng,
    kind,
    founders,
    length,
    frame=0.05,
    size_noise=0.0,
    stuck=False,
    bleaching=0.0,
    shift=None,
    **options,
):
    cells = lives(rng, kind, founders, length, **options)
    table = filmed(rng, _slowed(cells, *shift) if shift else cells, frame, size_noise, bleaching)
    if stuck:
        times = np.unique(table["time"])
        dormant = pd.DataFrame({"cell": table["cell"].max() + 1, "parent": -1, "time": times})
        table = pd.concat([table, dormant.assign(**{"size": 1.0} if "size" in table else {})])
    return table
