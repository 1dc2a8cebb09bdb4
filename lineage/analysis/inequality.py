"""The cousin-mother inequality."""

import math

import numpy as np
import pandas as pd
from scipy import special

from cellkin.lineage.support.columns import Column
from cellkin.lineage.tree import LineageTree

from . import results
from .assumptions.trends import TimedPairs
from .grouping import By, by_groups
from .inference.confidence import Estimate, Sampling, estimate, jackknife, nothing
from .inference.estimators import Moments, pearson
from .inference.sample import joined, reasons
from .quantities import is_species
from .readings import SpeciesReader, pairs_at_phase
from .survey import Pairs, Survey


@by_groups
def cousin_mother_inequality(
    tree: LineageTree,
    quantity: str = "cycle_time",
    *,
    counts: bool = False,
    detrend: bool = False,
    by: By = None,
    replicate: By = None,
) -> pd.DataFrame:
    """Test whether cousins are more alike than mother and daughter.

    One trait that passes from mother to daughter cannot make them so, and a hidden clock can. A
    species is compared just before division. `detrend` is as in `sister_correlation`.

    Returns one row: the `difference` of the cousins' r and the magnitude of the mother-daughter r,
    with `low` and `high`; `holds`, which is whether `low` is above 0; the one-sided `p`; and the
    two correlations.
    """
    survey = Survey(tree, corrected=True, counts=counts)
    species = SpeciesReader(tree, quantity, counts, True) if is_species(tree, quantity) else None
    age = None if species else survey.age_of(quantity)
    cousins, mothers = (survey.relatives(who, age) for who in ("cousins", "mother_daughter"))
    survey.clusters.settle(mothers.sample.cells)
    timed = [
        _timed(survey, quantity, species, pairs, pairs is cousins) for pairs in (cousins, mothers)
    ]
    if detrend:
        timed = [pairs.detrended() for pairs in timed]
    sides = [Moments(pairs.x, pairs.y, pairs.sample, pairs.symmetric) for pairs in timed]
    faults = [side.fault(timed[0].x.rounding, sides=(0, 1)) for side in sides]
    found, p, each = nothing(sides[0].count, joined(*faults)), math.nan, [math.nan] * 2
    if not any(faults):
        found, p = _tested(*sides)
        each = [float(np.clip(pearson(side.true_sums.sum(axis=0)), -1, 1)) for side in sides]
        # What disturbs either correlation disturbs their difference.
        trend = "" if detrend else species.changes if species else survey.trend(quantity)
        notes = (survey.correlated(pairs, trend).note for pairs in timed)
        found = found._replace(note=joined(found.note, *reasons(notes)))
    row = results.row("difference", found, "pairs") | {"holds": bool(found.low > 0), "p": p}
    row |= {"cousins": each[0], "mother_daughter": each[1]}
    title = f"{quantity}: r of cousins less |r| of mother and daughter"
    return results.table(
        tree, [row], [survey.with_frames(found, quantity).note], title, survey.average
    )


def _timed(
    survey: Survey, quantity: str, species: SpeciesReader | None, pairs: Pairs, symmetric: bool
) -> TimedPairs:
    if species is None:
        return survey.timed(quantity, pairs, symmetric)
    return pairs_at_phase(species, pairs[:2], pairs.sample, 1, symmetric)


def _tested(cousins: Moments, mothers: Moments) -> tuple[Estimate, float]:
    """The cousins' r must exceed the mothers' r and its negative, so the weaker test counts."""
    length = max(len(cousins.sums), len(mothers.sums))
    one, other = (
        np.pad(m.true_sums, ((0, length - len(m.sums)), (0, 0))) for m in (cousins, mothers)
    )
    sums = np.column_stack([one[:, 0] + other[:, 0], one, other])

    def difference(sign: int) -> Sampling:
        def of(s: Column) -> Column:
            return np.asarray(pearson(s[1:7]) - sign * pearson(s[7:]))

        return jackknife(sums, of)

    both = [
        estimate(difference(sign), cousins.count, joined(cousins.note, mothers.note))
        for sign in (1, -1)
    ]
    value, low, high = map(float, np.min([each[:3] for each in both], axis=0))
    with np.errstate(all="ignore"):
        p = np.max(
            [special.stdtr(e.normal.freedom, -np.divide(e.value, e.normal.error)) for e in both]
        )
    return Estimate(value, low, high, cousins.count, joined(*(each.note for each in both))), float(
        p
    )
