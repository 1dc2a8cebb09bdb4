"""Comparisons whose tolerance comes from the sample size.

Each fails a correct program about once in 100,000 seeds, so the whole suite does so less than
once in 100.
"""

import numpy as np
from scipy import stats

ALPHA = 1e-5
Z = stats.norm.isf(ALPHA / 2)


def assert_mean(sample, expected):
    sample = np.asarray(sample, float)
    error = sample.std(ddof=1) / np.sqrt(len(sample))
    assert abs(sample.mean() - expected) <= Z * error, (sample.mean(), expected, error)


def assert_variance(sample, expected):
    sample = np.asarray(sample, float)
    assert_mean((sample - sample.mean()) ** 2 * len(sample) / (len(sample) - 1), expected)


def assert_counts_follow(sample, pmf):
    """Chi-squared test of whole numbers against `pmf[k]`, pooling values that are rare."""
    expected = np.asarray(pmf) * len(sample)
    observed = np.bincount(np.asarray(sample), minlength=len(expected))[: len(expected)]
    common = expected >= 20
    observed, expected = observed[common], expected[common]
    rest_seen, rest_expected = len(sample) - observed.sum(), len(sample) - expected.sum()
    if rest_expected >= 10:
        observed, expected = np.append(observed, rest_seen), np.append(expected, rest_expected)
    else:
        observed[-1] += rest_seen
        expected[-1] += rest_expected
    assert len(observed) > 1
    assert stats.chisquare(observed, expected).pvalue > ALPHA


def assert_poisson(sample, mean):
    assert_mean(sample, mean)
    assert_counts_follow(sample, stats.poisson.pmf(np.arange(int(3 * mean) + 30), mean))


def assert_follows(sample, distribution):
    assert stats.kstest(sample, distribution.cdf).pvalue > ALPHA


def assert_alike(one, other):
    assert stats.ks_2samp(one, other).pvalue > ALPHA
    assert stats.ttest_ind(one, other, equal_var=False).pvalue > ALPHA


def assert_within_interval(value, low, high, expected, other_error=0.0):
    """Against an analysis's own 95% interval, whose coverage has its own test."""
    error = np.hypot((high - low) / (2 * 1.96), other_error)
    assert abs(value - expected) <= Z * error, (value, low, high, expected)


def assert_r(row, expected, rounding=0.0):
    assert_within_interval(row["r"], row["low"], row["high"], expected, rounding)
