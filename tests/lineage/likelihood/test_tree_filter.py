"""The filter and smoother against the dense joint normal distribution of a linear model."""

import numpy as np
import pytest
from scipy import stats

from cellkin import lineage, models
from cellkin.lineage.likelihood.nodes import nodes_of
from cellkin.lineage.likelihood.passes import Dynamics
from cellkin.lineage.likelihood.tree_filter import TreeFilter, compiled
from cellkin.lineage.tree import data_of


def step(values, mean, start, span, jacobian, noise):
    jacobian[0], jacobian[1], jacobian[2], jacobian[3] = 1 - span, 0.0, 2 * span, 1.0
    noise[0], noise[1], noise[2], noise[3] = span, 0.3 * span, 0.3 * span, 0.2 * span
    mean[0], mean[1] = (1 - span) * mean[0] + span * start, mean[1] + 2 * span * mean[0]
    return 0.0


def observe(values, mean, signal, row):
    row[0], row[1], row[2] = signal, 1.0, values[signal]
    return signal * mean[0] + mean[1]


def divide(values, mean, means, jacobian, noise):
    for i in range(4):
        share = 0.7 if i < 2 else 0.3
        means[i] = share * mean[i % 2]
        for j in range(4):
            jacobian[2 * i + j % 2] = share * (i % 2 == j % 2)
            noise[4 * i + j] = 0.5 * (i == j) - 0.5 * (abs(i - j) == 2)
    return 0.0


def dense(nodes, prior):
    """Each node's state, as a mean and as a matrix that multiplies independent unit normals."""
    count = len(nodes.times)
    means, loads = np.zeros((count, 2)), np.zeros((count, 2, 2 * count + 4 * len(nodes.births)))
    free, born = iter(range(0, loads.shape[2], 2)), {}

    def fresh(covariance):
        load, first = np.zeros(loads.shape[1:]), next(free)
        load[:, first : first + 2] = np.linalg.cholesky(covariance)
        return load

    for cell, time in enumerate(nodes.births):
        mean, load = born[cell] if cell in born else (prior[0], fresh(prior[1]))
        for node in range(nodes.starts[cell], nodes.starts[cell + 1]):
            span = nodes.times[node] - time
            move = np.array([[1 - span, 0], [2 * span, 1]])
            mean = move @ mean + [span * time, 0]
            load = move @ load + np.sqrt(span) * fresh(np.array([[1, 0.3], [0.3, 0.2]]))
            means[node], loads[node], time = mean, load, nodes.times[node]
        gained = fresh(0.5 * np.eye(2))
        for daughter, share, sign in zip(nodes.daughters[cell], (0.7, 0.3), (1, -1), strict=True):
            born[daughter] = share * mean, share * load + sign * gained
    return means, loads


@pytest.mark.parametrize("errors", [(0.4, 0.1), (0.0, 0.3)], ids=["noisy", "one signal exact"])
def test_likelihood_and_states_are_those_of_the_joint_normal(errors):
    model, rng = models.constitutive().with_division("adder:cv=0.2"), np.random.default_rng(1)
    tree = lineage.simulate(model, until=3.6, founders=2, sample_every=0.3, seed=1).cut([5])
    nodes = nodes_of(data_of(tree), is_measured=True)
    assert {0, 1, 2} == set((nodes.daughters >= 0).sum(axis=1))
    prior = np.array([1.0, 2.0]), np.array([[1, 0.2], [0.2, 2]])
    means, loads = dense(nodes, prior)
    rows = np.array([[0, 1], [1, 1]])
    is_seen = (nodes.rows >= 0)[:, None] & (rng.random(means.shape) < 0.8)
    expected, seen = (means @ rows.T)[is_seen], (rows @ loads)[is_seen]
    covariance = seen @ seen.T + np.diag(np.broadcast_to(errors, means.shape)[is_seen])
    signals = np.full(means.shape, np.nan)
    signals[is_seen] = rng.multivariate_normal(expected, covariance)

    functions, families = compiled(step, observe, divide), len(nodes.families) - 1
    priors = (np.repeat(part[None], families, axis=0) for part in prior)
    dynamics = Dynamics(*(each.address for each in functions), np.array(errors), *priors)
    tree_filter = TreeFilter(nodes, signals, 2)
    found = tree_filter.smoothed(dynamics)
    exact = stats.multivariate_normal(expected, covariance).logpdf(signals[is_seen])
    assert (
        found.terms.sum()
        == tree_filter.filtered(dynamics).terms.sum()
        == pytest.approx(exact, rel=1e-9)
    )
    gains = loads @ seen.T @ np.linalg.inv(covariance)
    assert np.allclose(found.means, means + gains @ (signals[is_seen] - expected), atol=1e-7)
    variances = np.sum(loads**2, axis=2) - np.sum(gains * (loads @ seen.T), axis=2)
    assert np.allclose(found.variances, variances, atol=1e-7)
