import warnings
from pathlib import Path

import libsbml
import numpy as np
import pytest
import roadrunner
from sampling import assert_mean

from cellkin import io, models
from cellkin.io.cli.options import BUILT_IN
from cellkin.lineage import (
    CellkinWarning,
    Event,
    Geometric,
    Model,
    Reaction,
    Steps,
    limits,
    simulate,
)

AWKWARD = Model(
    name='</model> & "quotes" \x01',
    species={"α": 40, "cell": 12, "gene": 4},
    parameters={"k": 0.1 + 0.2, "pi": 2, "_": 1, "system_size": 4},
    system_size=4,
    derived={"total": "α + 2 * cell", "share": "α / (1 + total)"},
    reactions=[
        Reaction("gene -> gene + α", mass_action="k * pi", burst=Geometric(2.5), name="a <b>"),
        Reaction("2 α -> cell", mass_action=0.1, name="cell"),
        Reaction("cell ->", propensity="cell * share * (time > 1) + min(cell, 3, α) / 9"),
        Reaction(
            "-> α", rate="if(total > 9, sqrt(total), log10(10 + α)) * abs(cos(time)) * volume"
        ),
    ],
    events=[Event("time >= 2", {"α": "α + 8", "pi": 1}), Event("cell > 20", {"_": 3})],
    inputs={"k": Steps([1.5, 3], [2, 0.1])},
    notes=["]]></annotation>"],
)
BUILT = {name: getattr(models, function)() for name, function in BUILT_IN.items()}


def saved(model, path):
    with pytest.warns(CellkinWarning, match="will not see its growth, division policy") as caught:
        io.save_sbml(model, path)
    return str(caught[0].message)


@pytest.mark.parametrize("model", [AWKWARD, *BUILT.values()], ids=["awkward", *BUILT])
def test_a_saved_model_is_valid_and_reads_back_equal(model, tmp_path):
    saved(model, tmp_path / "m.xml")
    document = libsbml.readSBMLFromFile(str(tmp_path / "m.xml"))
    document.checkConsistency()
    errors = map(document.getError, range(document.getNumErrors()))
    assert [each.getMessage() for each in errors if each.getSeverity() >= 2] == []
    assert io.load_sbml(tmp_path / "m.xml") == model


@pytest.mark.parametrize(
    "model", [AWKWARD, models.excitable(tau=0), models.toggle_switch(tau=0, system_size=3)]
)
def test_roadrunner_simulates_a_saved_model_to_our_rate_equation(model, tmp_path):
    saved(model, tmp_path / "m.xml")
    peer = roadrunner.RoadRunner(str(tmp_path / "m.xml"))
    peer.integrator.relative_tolerance = 1e-10
    theirs = np.array(peer.simulate(0, 4.9, 201))[:, 1:]
    ours = limits.rate_equation(model, until=4.9, framework="fixed")[list(model.species)]
    assert np.allclose(ours, theirs, rtol=1e-4)


def test_what_another_tool_edits_is_not_hidden_by_the_annotation(tmp_path):
    model, path = models.toggle_switch(tau=0.5).with_division("equal"), str(tmp_path / "m.xml")
    assert "delays" in saved(model, path)
    document = libsbml.readSBMLFromFile(path)
    document.getModel().getParameter("beta").setValue(11)
    document.getModel().getSpecies("Y").setInitialAmount(7)
    libsbml.writeSBMLToFile(document, path)
    assert io.load_sbml(path) == model.with_values(beta=11, Y=7)

    document.getModel().getReaction(0).getKineticLaw().setMath(libsbml.parseL3Formula("42"))
    libsbml.writeSBMLToFile(document, path)
    with pytest.warns(CellkinWarning, match="formulas have changed"):
        edited = io.load_sbml(path)
    assert (edited.reactions[0].rate, edited.reactions[0].delay) == (42, "tau")
    assert (edited.division, edited.growth) == (model.division, model.growth)


@pytest.mark.filterwarnings("default::cellkin.lineage.CellkinWarning")
def test_the_command_writes_sbml_by_its_suffix(cellkin):
    status, _, errors = cellkin("convert toggle --set tau=0.5 -o toggle.xml")
    assert (status, "will not see" in errors) == (0, True)
    assert io.load_sbml("toggle.xml") == models.toggle_switch(tau=0.5)
    assert "holds its own growth" in cellkin("models toggle.xml --doubling-time 3")[2]


def test_a_file_that_the_second_release_wrote_reads_back_equal():
    reactions = [Reaction("2 X -> Y", mass_action=0.4), Reaction("Y ->", rate="k * Y^n")]
    model = Model(species={"X": 5, "Y": 1}, parameters={"k": 2, "n": 0}, reactions=reactions)
    path = Path(__file__).parents[2] / "data" / "release-2" / "exported.xml"
    assert io.load_sbml(path) == model.with_division("equal")


def test_a_dimerisation_keeps_its_law_without_the_annotation(tmp_path):
    """One molecule of three is left, and no more can react."""
    saved(
        Model(species={"X": 3}, reactions=[Reaction("2 X ->", mass_action=1)]), tmp_path / "m.xml"
    )
    document = libsbml.readSBMLFromFile(str(tmp_path / "m.xml"))
    document.getModel().unsetAnnotation()
    libsbml.writeSBMLToFile(document, str(tmp_path / "m.xml"))
    with warnings.catch_warnings(action="ignore"):
        model = io.load_sbml(tmp_path / "m.xml", system_size=1)
    ends = simulate(model, framework="fixed", until=0.2, founders=4000, seed=1).cells["X_end"]
    assert set(ends) == {1, 3}
    assert_mean(ends == 3, np.exp(-6 * 0.2))
