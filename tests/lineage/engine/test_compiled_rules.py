"""A compiled rule gives the tree of the same rule in plain Python, which calls numpy itself."""

import math
import threading

import numpy as np
import pytest

from cellkin import lineage, models
from cellkin.lineage import DivisionPolicy, ModelError, SimulationError, simulate

OFFSET = 0.01


class Burdened:
    def division_volume(self, cell, rng):
        return cell.birth_volume + 1 + 0.01 * cell.concentrations["X"] * rng.random()


def saturating(value, half=10.0):
    return value**3 / (half**3 + value**3)


class Elaborate(Burdened):
    species = "Y"

    def __init__(self, weights):
        self.weights, self.table, self.levels = weights, {"X": 0.1, "Y": 1}, np.arange(3.0)

    @property
    def gain(self):
        return 0.1 * sum(self.weights)

    def burden(self, cell, scale=1.0):
        return scale * saturating(cell.species[self.species], half=cell.parameters["beta"])

    def division_volume(self, cell, rng):
        more = self.gain * self.burden(cell, scale=2.0) + 2**-cell.generation * OFFSET
        more += self.table.get("Z", 0.01) + self.table.get("X", 0.0)
        for name, count in cell.species.items():
            more += 1e-3 * self.table[name] * count * self.levels[1]
        return Burdened.division_volume(self, cell, rng) + more + math.exp(-cell.time)


class Slower(Burdened):
    def division_volume(self, cell, rng):
        return super().division_volume(cell, rng) + OFFSET


class Sticky:
    def split_molecules(self, count, share, mother, rng):
        return rng.binomial(count, share if mother.age > 2 else rng.beta(5, 5))


class Drifting:
    def inherit(self, mother, rng):
        if rng.random() < 0.3:
            return {}
        changes = {"alpha": mother.parameters["alpha"] * rng.lognormal(0, 0.05)}
        if mother.volume > 1.9:
            changes["k"] = 3
        return changes


class AllDrifting:
    def inherit(self, mother, rng):
        scaled = {name: x * rng.uniform(0.99, 1.01) for name, x in mother.parameters.items()}
        return {**scaled, "tau": 0.3}


class EverySampler:
    def division_age(self, cell, rng):
        total = rng.random() + rng.standard_normal() + rng.standard_exponential()
        total += rng.standard_gamma(0.5) + rng.standard_t(5) + rng.uniform(1, high=3)
        total += rng.normal(scale=2) + rng.lognormal() + rng.exponential(2) + rng.gamma(3, 2)
        total += rng.beta(0.5, 2) + rng.chisquare(3) + rng.weibull(2) + rng.pareto(3)
        total += rng.rayleigh() + rng.wald(1, 2) + rng.laplace() + rng.logistic() + rng.gumbel()
        total += rng.triangular(0, 1, 3) + rng.poisson(3) + rng.poisson(50) + rng.geometric(0.2)
        total += rng.negative_binomial(3, 0.4) + rng.hypergeometric(20, 30, 15)
        total += (
            rng.binomial(500, 0.7) + rng.integers(7) + rng.integers(-3, 2**40, endpoint=True) % 9
        )
        total += rng.choice(5) + rng.choice([0.1, 0.2]) + rng.choice([1, 2, 3], p=[0.2, 0.5, 0.3])
        return total / 450


def compiled(rule):
    twin = object.__new__(lineage.compiled(type(type(rule).__name__, (type(rule),), {})))
    vars(twin).update(vars(rule))
    return twin


def tree_of(rule, model=None, **options):
    model = model or models.toggle_switch(tau=0.3)
    return simulate(model, division=rule, generations=6, founders=4, seed=1, **options)


@pytest.mark.slow(but=["Burdened"])
@pytest.mark.parametrize(
    "rule",
    [
        Burdened(),
        Elaborate([1, 0.5]),
        Slower(),
        Sticky(),
        Drifting(),
        AllDrifting(),
        EverySampler(),
    ],
    ids=lambda rule: type(rule).__name__,
)
def test_a_compiled_rule_gives_the_same_tree_and_never_calls_python(rule, monkeypatch):
    expected, fast = tree_of(rule), compiled(rule)
    monkeypatch.setattr(lineage.Cell, "__init__", None)
    assert tree_of(fast, threads=2) == expected


@pytest.mark.slow
def test_compiled_and_plain_rules_mix():
    plain = DivisionPolicy(trigger=Burdened(), per_species={"X": Sticky()}, partition=Sticky())
    mixed = DivisionPolicy(
        trigger=Burdened(), per_species={"X": compiled(Sticky())}, partition=Sticky()
    )
    assert tree_of(mixed) == tree_of(plain)


@pytest.mark.slow
def test_a_changed_attribute_or_global_is_compiled_anew(monkeypatch):
    plain = Elaborate([1, 0.5])
    fast = compiled(plain)
    before = tree_of(fast)
    plain.weights[0] = 2
    assert before != tree_of(fast) == tree_of(plain)
    monkeypatch.setitem(globals(), "OFFSET", 0.5)
    assert tree_of(fast) == tree_of(plain)
    other = models.toggle_switch(tau=0.3, beta=11)
    assert tree_of(fast, other) == tree_of(plain, other)


@pytest.mark.slow
def test_what_cannot_be_compiled_shows_its_line():
    @lineage.compiled
    class Locked:
        def helper(self):
            return threading.Lock().locked()

        def division_age(self, cell, rng):
            return 1 + self.helper()

    @lineage.compiled
    class Unseeded:
        def division_age(self, cell, rng):
            return 1 + np.random.rand()

    with pytest.raises(ModelError, match=r"(?s)Locked.division_age cannot.*threading.Lock\(\)"):
        tree_of(Locked())
    with pytest.raises(ModelError, match=r"(?s)np.random.rand\(\).*Draw from rng"):
        tree_of(Unseeded())
    with pytest.raises(ModelError, match="no class of a rule"):
        lineage.compiled(dict)


@pytest.mark.slow
def test_a_compiled_rule_fails_as_its_python_does():
    class Dividing:
        def division_age(self, cell, rng):
            return 1 / (3 - cell.generation)

    class Misspelt:
        def inherit(self, mother, rng):
            return {"alpah": 1.0}

    with pytest.raises(ZeroDivisionError):
        tree_of(compiled(Dividing()))
    with pytest.raises(SimulationError, match="Did you mean 'alpha'"):
        tree_of(compiled(Misspelt()))


def test_pending_molecules_are_shared_out_by_numpys_permutation():
    class Recorded:
        def split_molecules(self, count, share, mother, rng):
            twin = np.random.Generator(np.random.SFC64())
            twin.bit_generator.state = rng.bit_generator.state
            asked.append((count, twin))
            return count // 3

    asked = []
    mother = lineage.Cell.founder(models.toggle_switch(tau=0.9), seed=1, division=Recorded())
    mother.advance()
    first, second = mother.divide()
    for name, (count, twin) in zip("XY", asked[2:], strict=True):
        is_taken = twin.permutation(count) < count // 3
        assert np.array_equal(first.pending[name], mother.pending[name][is_taken])
        assert np.array_equal(second.pending[name], mother.pending[name][~is_taken])
    assert asked[2][0] > 10


def test_an_error_or_ctrl_c_in_a_plain_rule_reaches_the_caller():
    class Stopped:
        def division_age(self, cell, rng):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tree_of(Stopped())
