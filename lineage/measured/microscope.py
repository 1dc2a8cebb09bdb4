"""A virtual microscope: what an experiment would record of a simulated tree."""

from collections.abc import Mapping

import attrs
import numpy as np

from cellkin.lineage.model.fate import Fate
from cellkin.lineage.support.checks import FrozenMapping, checked_seed, choice, number, numeric
from cellkin.lineage.support.columns import Column, taken
from cellkin.lineage.support.errors import ModelError, OptionError
from cellkin.lineage.tree import LineageTree, data_of
from cellkin.lineage.tree.links import climb

from .assembly import from_samples
from .findings import Findings
from .noise import fluorescence, log_sd_of, size_errors
from .tracks import UNSTATED, Tracks


def _brightness(given: float | Mapping[str, float]) -> float | Mapping[str, float]:
    if not isinstance(given, Mapping):
        return number(given, "Microscope brightness", least=0)
    return FrozenMapping(
        {n: number(v, f"the brightness of {n}", least=0) for n, v in given.items()}
    )


@attrs.frozen(kw_only=True)
class Microscope:
    """Records a tree at frames only, so that a division is seen at the first frame after it.

    A cell that dies while it is tracked keeps that fate.

    Args:
        frame_interval: A multiple of the tree's `sample_every`; by default that itself.
        brightness: Fluorescence a molecule: one number, or one for each species that is imaged.
        background: Fluorescence per unit of volume, added to each channel.
        noise: The standard deviation of the error in a cell's total fluorescence.
        size_noise: The CV of the lognormal error in its size.
        loss: The chance, at each frame, that a track is lost with all its descendants.
    """

    frame_interval: float | None = numeric(default=None, above=0)
    brightness: float | Mapping[str, float] = attrs.field(default=1.0, converter=_brightness)
    background: float = numeric(default=0.0, least=0)
    noise: float = numeric(default=0.0, least=0)
    size_noise: float = numeric(default=0.0, least=0)
    loss: float = numeric(default=0.0, least=0)

    def __attrs_post_init__(self) -> None:
        if self.loss >= 1:
            raise ModelError(f"Microscope loss is a chance and must be below 1, not {self.loss:g}.")

    def observe(self, tree: LineageTree, *, seed: int | None = None) -> LineageTree:
        """A measured tree. Each cell's `label` is its number in the simulated one."""
        seed = checked_seed(seed)
        rng, frames = np.random.default_rng(seed), taken(data_of(tree).traces, self._frames(tree))
        frames_of_cell = np.bincount(frames["cell"], minlength=len(tree))
        frames = taken(frames, self._still_tracked(tree, frames["cell"], rng))
        seen, cells = np.unique(frames["cell"], return_inverse=True)
        errors = size_errors(log_sd_of(self.size_noise), len(cells), rng)
        samples = {
            "cell": cells,
            "time": frames["time"],
            "volume": frames["volume"] * errors,
        }
        brightness = self.brightness
        if not isinstance(brightness, Mapping):
            brightness = dict.fromkeys(tree.species, brightness)
        for name, gain in brightness.items():
            molecules = frames[f"amount/{choice(name, 'species', tree.species, error=OptionError)}"]
            signal = fluorescence(molecules, frames["volume"], gain, self.background)
            samples[f"amount/{name}"] = rng.normal(signal, self.noise)
        findings = Findings(f"{tree.model.name if tree.model else 'a tree'}, observed")
        if tree.model:
            findings.time_unit, findings.size_unit = tree.model.time_unit, tree.model.size_unit
        findings.notes.append(f"{self} with seed {seed}, of {tree}")
        poles = data_of(tree).cells.get("old_daughter")
        stated = {} if poles is None else {"old_daughter": poles[seen]}
        own = data_of(tree).cells.items()
        stated |= {key: x[seen] for key, x in own if key.startswith("user/") or key == "selected"}
        samples |= {key: x for key, x in frames.items() if key.startswith("user/")}
        is_dead = data_of(tree).cells["fate"][seen] == Fate.DIED
        is_dead &= np.bincount(cells) == frames_of_cell[seen]
        stated["fate"] = np.where(is_dead, Fate.DIED, UNSTATED)
        tracks = Tracks(seen, _seen_mothers(tree, seen), np.zeros(len(seen), int), stated=stated)
        movie = from_samples(tracks, samples, findings)
        return movie._edited(data_of(movie).tables, tree._edits)

    def _frames(self, tree: LineageTree) -> Column:
        if tree.settings is None or not tree.settings.sample_every:
            raise OptionError("a microscope needs a simulated tree with traces. Set sample_every.")
        sampled = tree.settings.sample_every
        stride = (self.frame_interval or sampled) / sampled
        if abs(stride - round(stride)) > 1e-6 * stride:
            raise OptionError(
                f"the frame interval {self.frame_interval:g} is no multiple of the tree's "
                f"{sampled:g}. Simulate with sample_every={self.frame_interval:g}."
            )
        return np.flatnonzero(np.round(data_of(tree).traces["time"] / sampled) % round(stride) == 0)

    def _still_tracked(self, tree: LineageTree, cells: Column, rng: np.random.Generator) -> Column:
        is_loss = rng.random(len(cells)) < self.loss
        is_lost = np.bincount(cells[is_loss], minlength=len(tree)) > 0
        parents = data_of(tree).cells["parent"]
        has_lost_mother = is_lost[parents] & (parents >= 0)
        is_orphan = has_lost_mother[climb(np.where(has_lost_mother, -1, parents))[0]]
        earlier: Column = np.cumsum(is_loss) - is_loss
        return np.asarray(~is_orphan[cells] & (earlier == earlier[np.searchsorted(cells, cells)]))


def _seen_mothers(tree: LineageTree, seen: Column) -> Column:
    """A cell that lives between two frames is missed, and a tracker links straight past it."""
    place, parents = np.full(len(tree) + 1, -1), data_of(tree).cells["parent"]
    place[seen] = np.arange(len(seen))
    nearest_seen = np.append(climb(np.where(place[:-1] < 0, parents, -1))[0], -1)
    return np.asarray(place[nearest_seen[parents[seen]]])
