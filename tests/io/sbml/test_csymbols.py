"""MathML's csymbols are told by their type, and rateOf is written out."""

import warnings

import antimony
import numpy as np
import pytest
import roadrunner

from cellkin import io
from cellkin.lineage import CellkinError, limits

RATES = {
    "of a species": "compartment c = 2; species A in c = 9, B in c = 0; J: 2 A => ; A; "
    "K: => B; -rateOf(A)",
    "of a rate rule": "p = 4; p' = -p / 2; B = 0; K: => B; -3 * rateOf(p)",
    "of a constant": "k = 2; B = 0; K: => B; k + rateOf(k)",
}


def sbml_of(text):
    antimony.clearPreviousLoads()
    assert antimony.loadAntimonyString(text) >= 0
    return antimony.getSBMLString()


def loaded(text, path):
    path.write_text(text)
    with warnings.catch_warnings(action="ignore"):
        return io.load_sbml(path, system_size=1000)


@pytest.mark.parametrize("case", RATES)
def test_rate_of_gives_the_rate_equation_of_libroadrunner(case, tmp_path):
    model = loaded(text := sbml_of(RATES[case]), tmp_path / "m.xml")
    theirs = roadrunner.RoadRunner(text).simulate(0, 3, 201, ["B"])[:, 0]
    ours = limits.rate_equation(model, until=3, framework="fixed")["B"]
    assert np.allclose(ours, theirs, rtol=1e-4)


def test_rate_of_an_assignment_rule_is_refused_by_name(tmp_path):
    text = sbml_of("p = 1; q := 2 * time; B = 0; K: => B; rateOf(p)")
    with pytest.raises(CellkinError, match=r"rateOf\(q\)"):
        loaded(text.replace("<ci> p </ci>", "<ci> q </ci>"), tmp_path / "m.xml")


@pytest.mark.parametrize("name", ["sin", "k", "time"])
def test_the_text_of_a_csymbol_means_nothing(name, tmp_path):
    text = sbml_of(
        "k = 2; A = 5; B = 0; J: => A; k * time; K: => B; delay(A, 1); L: => B; rateOf(A)"
    )
    renamed = text
    for own in ("time", "delay", "rateOf"):
        renamed = renamed.replace(f"> {own} </csymbol>", f"> {name} </csymbol>")
    assert renamed != text
    assert loaded(renamed, tmp_path / "m.xml") == loaded(text, tmp_path / "m.xml")
