"""What must be converted keeps its rate equation, and has the noise that the notes state."""

import math

import antimony
import numpy as np
import pytest
import roadrunner
from sampling import assert_mean, assert_poisson

from cellkin import io
from cellkin.lineage import CellkinError, limits, simulate

MODELS = {
    "compartments": (
        "compartment a = 2, b = 0.25; species A in a = 1.5, B in b = 0;"
        "J: A -> B; 0.4 * a * A - 0.1 * b * B; K: B => ; b * B^2",
        "compartments a, b",
    ),
    "rate rules": (
        "compartment c = 3; species A in c = 0.7, B in c = 0.1; p = 0.2;"
        "A' = 1 / (1 + p) - 2 * A * B; B' = 2 * A * B - B; p' = B * (1 - p) - p",
        "noise is an assumption",
    ),
    "a clock": ("t = 1; t' = 2; J: => A; 1 / t; A = 0.5", "a choice"),
    "a thermodynamic law": (
        "J: A -> B; 2 * A * (1 - B / A / 3) / (1 + A); A = 0.9; B = 0",
        "choice",
    ),
    "a law behind a rule": ("v := A - 2 * B; J: A -> B; 3 * v; A = 0.9; B = 0", "choice"),
    "a law with a logarithm": ("J: A -> B; ln(A / B); A = 0.2; B = 0.7", "by its sign"),
    "an irreversible law": (
        "J: => A; 1 + 2 * sin(3 * time); A = 0.5; B = 0.5; B' = -B",
        "by its sign",
    ),
    "fractions": ("J: 1.5 A => 0.25 B + 2.75 C; A^2; A = 0.5; B = 0; C = 0", "on average"),
    "many reactants": ("J: 60 A => B; 0.01 * A; A = 0.5; B = 0", "choice"),
    "a rule that reads a flux": ("J: A => ; A; v := 2 * J; K: => B; v; A = 0.5; B = 0", "choice"),
    "hyperbolic functions": (
        "J: => A; sinh(A) / cosh(2 * A) + sech(A) + arcsinh(A) + coth(1 + A); A = 0.5",
        "choice",
    ),
    "submodels": (
        "model decay(S); J: S => ; k * S; k = 1; end\n"
        "model *both(); species A = 0.5; one: decay(A); two: decay(A); two.k = 0.3; end",
        "choice",
    ),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow(but=["compartments", "rate rules"])
def test_the_rate_equation_and_the_mean_are_roadrunners(written, name):
    text, warning = MODELS[name]
    model = written(text)
    assert warning in " ".join(written.warnings)
    peer = roadrunner.RoadRunner(antimony.getSBMLString(antimony.getMainModuleName()))
    peer.integrator.relative_tolerance = 1e-10
    theirs = np.array(peer.simulate(0, 3, 201, list(model.species)))
    ours = limits.rate_equation(model, until=3, framework="fixed")[list(model.species)]
    assert np.allclose(ours, theirs, rtol=1e-5, atol=1e-7)
    large = written(text, system_size=1e5)
    options = {"framework": "fixed", "method": "thinning", "seed": 1}
    ends = simulate(large, until=3, **options).snapshot(3)[list(model.species)] / 1e5
    # A count of n is within a few √n of its limit.
    assert np.allclose(ends, theirs[-1], atol=10 * np.sqrt(theirs.max() / 1e5))


def at_the_end(model, name, until=20, founders=3000):
    tree = simulate(model, framework="fixed", until=until, founders=founders, seed=1)
    return tree.cells[f"{name}_end"]


@pytest.mark.parametrize("text", ["J: -> X; 2 * (4 - X / 2)", "species X; X' = 8 - X"])
def test_gains_and_losses_fire_apart_and_so_give_poisson_counts(written, text):
    assert_poisson(at_the_end(written(f"{text}; X = 0", system_size=1), "X"), 8)


def test_rate_rules_conserve_what_one_loses_and_another_gains(written):
    model = written("species A = 30, B = 0; A' = B - 2 * A; B' = A * 2 - B")
    assert set(at_the_end(model, "A") + at_the_end(model, "B")) == {30}


def test_a_fractional_yield_is_a_chance(written):
    made = at_the_end(written("J: A => 0.3 B; A; A = 50; B = 0", system_size=1), "B")
    assert_mean(made, 15)
    assert_mean((made - 15) ** 2, 50 * 0.3 * 0.7)


def test_a_law_that_is_no_number_without_its_factor_is_0_there(written):
    model = written("species A = 0, B = 0.5; J: => A; A * ln(9 / A); K: => B; B / (A + B)")
    assert "taken as 0" in " ".join(written.warnings)
    assert set(at_the_end(model, "A", until=1, founders=3)) == {0}


def test_a_loss_that_would_pass_zero_is_warned_of(written):
    written("species A = 0.5; A' = -1")
    assert "The loss of A may go on" in " ".join(written.warnings)


def test_a_delayed_production_has_its_delay_and_any_other_use_of_the_past_is_refused(written):
    start = "A = 100; B = 0; tau = 2; D: A => ; A;"
    model = written(start + "J: => B; 0.5 * delay(A, tau)")
    assert "Nothing is pending at time 0" in " ".join(written.warnings)
    assert_mean(at_the_end(model, "B", until=3), 50 * (1 - math.exp(-1)))
    for law in ("B => ; delay(A, tau)", "=> B; A * delay(A, tau)", "=> B; delay(A, A)"):
        with pytest.raises(CellkinError, match=r"reaction J: delay\(\)"):
            written(f"{start} J: {law}")


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("floor(log10(1000))", 3),
        ("floor(log10(X))", 3),
        ("ceil(log(5, X / 8))", 3),
        ("ceil(log(2, 2^29))", 29),
        ("floor(root(3, X))", 10),
        ("piecewise(1, log10(X) >= 3, 0)", 1),
        ("floor(log10(X - 1))", 2),
        ("rem(-X, 7) + quotient(-X, 7) + 200", 52),
    ],
)
@pytest.mark.slow
def test_a_whole_logarithm_or_root_is_whole(written, formula, value, recwarn):
    model = written(f"species X = 1000, Y = 0; y := {formula} + 0 * Y; J: => Y; y")
    assert simulate(model, framework="fixed", until=1).traces["y"][0] == value
    assert limits.rate_equation(model, until=1, framework="fixed")["Y"].iloc[-1] == pytest.approx(
        value
    )


MICROMOLAR = """unit substance = 1e-6 mole; unit volume = litre; unit time_unit = 3600 second
compartment c = {}; species A in c = 2.5; J: A => ; c * A"""


def test_the_system_size_comes_from_real_units_or_gives_hundreds_of_molecules(written):
    per_femtolitre = 2.5e-6 * 1e-15 * 6.02214076e23
    assert written(MICROMOLAR.format(1), cell_volume="2 fL").species["A"] == round(
        2 * per_femtolitre
    )
    assert written(MICROMOLAR.format(7), cell_volume="1um3").species["A"] == round(per_femtolitre)
    assert written(MICROMOLAR.format("3e-15")).species["A"] == round(3 * per_femtolitre)
    assert not written.warnings
    model = written(MICROMOLAR.format(1))
    assert model.species["A"] == 250
    assert "every 0.5 hours" in " ".join(model.notes)


def test_a_rare_founder_raises_the_size_or_is_warned_of(written):
    text = "A = 0.5; B = 0.5; I = {}; J: A + I => 2 I; A * I; K: B => ; B"
    assert written(text.format("1e-4")).species["I"] >= 1
    assert written(text.format("1e-4"), system_size=100).species["I"] == 0
    assert "I from 0.01 to 0" in " ".join(written.warnings)


@pytest.mark.slow
def test_a_compartment_named_as_the_medium_is_shared_by_all_cells(written):
    model = written(
        "compartment cell = 1, out = 50; species $S in cell = 1, A in out = 0;"
        "J: S => A; 30 * cell * S; K: A => ; 0.5 * out * A",
        medium="out",
    )
    tree = simulate(model, framework="fixed", until=400, founders=4, seed=1)
    assert_mean(tree.medium.query("time > 20")["A"].iloc[::1000], 4 * 30 / 0.5)


def test_antimony_is_found_in_a_text_file_and_its_errors_name_the_line(cellkin, tmp_path):
    (tmp_path / "m.txt").write_text("J: => X; 5\r\nX = 3")
    cellkin("convert m.txt -o m.toml")
    assert io.load_model("m.toml").species == {"X": 3}
    (tmp_path / "bad.ant").write_text("X = 3\nJ: => X; 5 +* 2")
    status, _, errors = cellkin("models bad.ant")
    assert (status, "line 2" in errors) == (1, True)
    (tmp_path / "empty.ant").write_text("# to do\n")
    assert "holds no species" in cellkin("models empty.ant")[2]
