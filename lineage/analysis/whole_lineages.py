"""Averages over the lineages that span a colony's movie, as Nozoe et al. (2017) define them."""

import numpy as np

from cellkin.lineage.tree import LineageTree, data_of

from .corrections.bundle import corrections_of
from .histories import divides_unrecorded, histories, mean_along
from .inference.clusters import Clusters
from .inference.confidence import Estimate, of_means, unchecked_means
from .inference.sample import Sample
from .lines import sample_interval
from .readings import SpeciesReader

# Over more, all backward lineages share a few ancestors.
_MOST_CYCLES = 16


def has_whole_lineages(tree: LineageTree) -> bool:
    data = data_of(tree)
    span = np.ptp(data.cells["end_time"]) / data.lifetimes[data.is_complete].mean()
    is_whole = data.has_samples and not data.has_selection
    return is_whole and span < _MOST_CYCLES and not corrections_of(tree).is_lineage_sample


def over_whole_lineages(tree: LineageTree, species: SpeciesReader) -> list[Estimate]:
    """The forward, backward and population means, in each of which every frame counts alike.

    A lineage with D divisions has the forward weight 2^-D, and the backward weight 1.
    """
    data, values, clusters = data_of(tree), species.samples(), Clusters(tree)
    cells, lines = data.cells, histories(tree, None, most_cycles=_MOST_CYCLES)
    start = cells["birth_time"][cells["founder"]]
    is_first = lines.stop - start[lines.last] < 1.5 * lines.duration
    lines = lines._replace(**{n: getattr(lines, n)[is_first] for n in ("first", "last", "stop")})
    means = mean_along(data, lines, values)
    forward = 0.5 ** (cells["generation"][lines.last] - cells["generation"][lines.first])
    backward = 2.0 ** divides_unrecorded(data, lines)
    found = [
        of_means([means], lambda m: m[0], Sample(lines.last, clusters, weight))
        for weight in (forward, backward)
    ]

    cell, interval = data.traces["cell"], sample_interval(tree)
    frame = np.rint((data.traces["time"] - start[cell]) / interval).astype(np.int64)
    is_used = np.isin(cells["founder"], cells["founder"][lines.last])[cell] & np.isfinite(values)
    is_used &= (frame > 0) & (frame <= round(lines.duration / interval))
    cell, frame = cell[is_used], frame[is_used]
    weight, used = 1 / np.bincount(frame)[frame], np.unique(cell)
    totals = (np.bincount(cell, terms)[used] for terms in (weight * values[is_used], weight))
    return [*found, unchecked_means([*totals], lambda m: m[0] / m[1], Sample(used, clusters))]
