"""Claims of the paper, and verdicts that follow from our numbers alone.

Intervals are at 95%. A verdict needs three standard errors, so that chance decides few of them.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats


class Value(NamedTuple):
    value: float
    low: float
    high: float

    @classmethod
    def of(cls, row, name):
        """From a row of an analysis."""
        prefix = f"{name}_" if f"{name}_low" in row else ""
        return cls(row[name], row[f"{prefix}low"], row[f"{prefix}high"])

    @classmethod
    def mean_of(cls, replicates):
        half = stats.t.ppf(0.975, len(replicates) - 1) * stats.sem(replicates)
        return cls(*(np.mean(replicates) + np.array([0, -half, half])))

    @property
    def error(self):
        return (self.high - self.low) / (2 * 1.96)

    def __str__(self):
        digits = int(np.clip(1 - np.floor(np.log10(max(self.error * 2, 1e-3))), 0, 3))
        return f"{self.value:.{digits}f} [{self.low:.{digits}f}, {self.high:.{digits}f}]"


class Claim(NamedTuple):
    statement: str
    ours: str
    verdict: str


def equals(statement, ours, expected, rounding=0.0):
    agrees = abs(ours.value - expected) <= 3 * ours.error + rounding
    return Claim(statement, str(ours), "agrees" if agrees else "differs")


def exceeds(statement, larger, smaller):
    """`smaller` is an independent Value, or an exact number."""
    other = smaller if isinstance(smaller, Value) else Value(smaller, smaller, smaller)
    gap, margin = larger.value - other.value, 3 * np.hypot(larger.error, other.error)
    verdict = "agrees" if gap > margin else "differs" if gap < -margin else "undecided"
    shown = smaller if isinstance(smaller, Value) else f"{smaller:.3g}"
    return Claim(statement, f"{larger} against {shown}", verdict)


def between(statement, ours, low, high):
    verdicts = {exceeds("", ours, low).verdict, exceeds("", Value(high, high, high), ours).verdict}
    verdict = next(word for word in ("differs", "undecided", "agrees") if word in verdicts)
    return Claim(statement, str(ours), verdict)
