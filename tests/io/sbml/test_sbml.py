import numpy as np
import pandas as pd
import pytest
from sampling import assert_mean

from cellkin import io, lineage
from cellkin.lineage import CellkinError, limits, simulate

CASES = sorted(set(range(1, 40)) - {4, 7, 11, 15, 18, 25, 27, 29, 32, 34, 39})
RUNS = 10_000


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow(but=["thinning-1", "lanes-1", "bulk-1"])
def test_the_stochastic_test_suite(public_data, case, method):
    """The suite's own Z and Y, at 50 correlated times.

    A correct simulator leaves |Z| < 3 at 0.3% of points, and in runs. So up to a fifth of a
    variable's points may lie outside the suite's ranges, and none beyond |Z| = 4.5. Case 3 is so
    skewed after time 10 that the suite itself expects Y to fail there.
    """
    folder = public_data / "dsmts" / f"{case:05}"
    expected = pd.read_csv(folder / "results.csv", index_col=0)
    model = io.load_sbml(folder / "model.xml")
    traces = simulate(
        model, framework="fixed", until=50, sample_every=1, founders=RUNS, seed=case, progress=False
    ).traces
    for name in (column[:-5] for column in expected if column.endswith("-mean")):
        values = traces[name].to_numpy().reshape(RUNS, 51)
        mean = expected[f"{name}-mean"]
        sd = expected[f"{name}-sd"]
        varies = (sd > 0).to_numpy()
        assert np.allclose(values[:, ~varies], mean[~varies])
        z = (np.sqrt(RUNS) * (values.mean(axis=0) - mean) / sd)[varies]
        y = (np.sqrt(RUNS / 2) * (values.var(axis=0, ddof=1) / sd**2 - 1))[varies]
        y = y[y.index <= 10] if case == 3 else y
        print(case, name, "outside:", (z.abs() >= 3).sum(), (y.abs() >= 5).sum())
        assert (z.abs() < 4.5).all()
        assert max((z.abs() >= 3).sum(), (y.abs() >= 5).sum()) <= 10 * len(y) / 50


PUBLISHED = {
    "BIOMD0000000012_repressilator.xml": (300, ""),
    "BIOMD0000000035_vilar_oscillator.xml": (60, "--genes DA,DAp,DR,DRp"),
    "BIOMD0000000507_gardner_toggle.xml": (20, "--system-size 10"),
}


@pytest.mark.parametrize("name", PUBLISHED)
@pytest.mark.slow(but=["gardner"])
def test_a_published_model_grows_trees_converts_and_agrees_with_roadrunner(
    public_data, cellkin, name
):
    import roadrunner

    path, (until, options) = public_data / "sbml" / name, PUBLISHED[name]
    assert "255 cells" in cellkin(f"run -o tree.h5 --generations 8 --seed 1 {options}", path)[1]
    cellkin(f"convert -o model.toml {options}", path)
    assert io.load_model("model.toml") == io.load("tree.h5").model

    model, peer = io.load_sbml(path), roadrunner.RoadRunner(str(path))
    peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-10, 1e-12
    theirs = np.array(peer.simulate(0, until, 201, list(model.species)))
    ours = limits.rate_equation(model, until=until, framework="fixed")[list(model.species)]
    assert np.allclose(ours, theirs, rtol=1e-4, atol=1e-5 * theirs.max())


def test_genes_and_dilution_terms_are_pointed_out(public_data):
    notes = [" ".join(io.load_sbml(public_data / "sbml" / name).notes) for name in PUBLISHED]
    assert ["--genes DA,DAp,DR,DRp" in text for text in notes] == [False, True, False]
    assert ["dilution" in text for text in notes] == [False, False, True]


def test_a_delay_in_another_tools_annotation_is_refused_by_name(public_data):
    with pytest.raises(CellkinError, match=r"reaction \w+: .*annotation"):
        io.load_sbml(public_data / "sbml" / "bioscrape_delay_model.xml")


def math(formula):
    import libsbml

    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).split("?>")[1]


def reaction(name, side, formula, k, attributes='reversible="false" fast="false"', amount=1):
    return f"""<reaction id="{name}" {attributes}><listOf{side}>
    <speciesReference species="X" stoichiometry="{amount}" constant="true"/></listOf{side}>
    <kineticLaw>{math(formula)}<listOfLocalParameters><localParameter id="k" value="{k}"/>
    </listOfLocalParameters></kineticLaw></reaction>"""


def rules(variable, formula):
    rule = f'<assignmentRule variable="{variable}">{math(formula)}</assignmentRule>'
    return f"<listOfRules>{rule}</listOfRules>"


@pytest.fixture
def load(tmp_path):
    def from_parts(*reactions, extra="", old="", new="", **options):
        text = f"""<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1"><model id="m">
<listOfCompartments><compartment id="c" size="2" constant="true"/></listOfCompartments>
<listOfSpecies><species id="X" compartment="c" initialConcentration="3" constant="false"
 hasOnlySubstanceUnits="false" boundaryCondition="false"/></listOfSpecies>
<listOfParameters><parameter id="k" value="1000" constant="false"/>
<parameter id="volume" value="1" constant="true"/></listOfParameters>{extra}
<listOfReactions>{"".join(reactions or [reaction("make", "Products", "k", 1)])}</listOfReactions>
</model></sbml>"""
        (tmp_path / "m.xml").write_text(text.replace(old, new))
        return io.load_sbml(tmp_path / "m.xml", **options)

    return from_parts


def test_local_parameters_concentrations_and_growth_follow_the_stated_rules(load):
    made = reaction("make", "Products", "piecewise(c * k * volume, time >= 0 && true, 0)", 4)
    model = load(made, reaction("lose", "Reactants", "k * X", 1), system_size=10, doubling_time=2)
    assert model.species == {"X": 60}
    fixed = simulate(model, framework="fixed", until=30, founders=1000, sample_every=0, seed=1)
    assert_mean(fixed.cells["X_end"], 10 * 8 / 0.5)
    grown = simulate(model, generations=1, burn_in=15, founders=1000, seed=1)
    assert_mean(grown.cells["X_birth"], 10 * 8 / (0.5 + np.log(2) / 2))


@pytest.mark.parametrize(
    "edit",
    [
        {"old": 'Units="false"', "new": 'Units="true"'},
        {"old": 'size="2"', "new": 'size="1"', "system_size": 2},
    ],
)
def test_dimerisation_counts_whole_molecules_in_a_growing_cell(load, edit):
    size = edit.get("system_size", 1)
    model = load(reaction("pair", "Reactants", "k * X * (X - 1)", 0.01 * size, amount=2), **edit)
    policy = lineage.DivisionPolicy(trigger=lineage.Threshold(8))
    cells = simulate(model, generations=1, founders=5000, division=policy, seed=1).cells
    assert_mean(cells["X_end"] == 6, np.exp(-0.01 * 30 * (1 - 1 / 8) / np.log(2)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"extra": f"<listOfRules><algebraicRule>{math('k - 1')}</algebraicRule></listOfRules>"},
            "algebraicRule at line",
        ),
        ({"old": 'fast="false"', "new": 'fast="true"'}, "reaction make: it is marked fast"),
        ({"extra": rules("c", "1 + time")}, "compartment c: .*changes its size"),
        ({"old": 'stoichiometry="1"', "new": ""}, "reaction make: .*stoichiometry"),
        ({"old": 'Concentration="3"', "new": 'Concentration="-3"'}, "X: it starts below 0"),
        ({"system_size": 0.1}, "species X: .*--system-size"),
        ({"cell_volume": "1fL"}, "cell volume needs .*moles"),
        ({"cell_volume": "1"}, "cannot read the cell volume"),
        ({"cell_volume": "1fL", "system_size": 2}, "only one"),
        ({"medium": "d"}, "compartment"),
        (
            {
                "old": ' level="3"',
                "new": ' xmlns:qual="http://www.sbml.org/sbml/level3/version1/qual/version1"'
                ' qual:required="true" level="3"',
            },
            "package 'qual'",
        ),
        ({"old": "</listOfSpecies>", "new": ""}, r"m.xml, line \d+: .*tag"),
    ],
)
def test_what_cannot_be_simulated_is_refused_with_its_id(load, change, message):
    with pytest.raises(CellkinError, match=message):
        load(**change)


def test_a_reversible_law_that_cannot_go_negative_stays_one_reaction(load):
    marked = 'reversible="true" fast="false"'
    assert len(load(reaction("both", "Products", "c * k", 1, marked)).reactions) == 1


def test_a_complaint_about_a_drawing_is_only_a_warning(load):
    notes = '<model id="m"><notes/><notes/>'
    with pytest.warns(lineage.CellkinWarning, match="not mathematics"):
        assert load(old='<model id="m">', new=notes).species == {"X": 6}


def test_a_later_change_of_system_size_reaches_rules_too(load):
    model = load(extra=rules("k", "2 * X"))
    for size in (1, 50):
        assert simulate(model.with_values(system_size=size), until=0).traces["k"][0] == 6


def test_held_and_ruled_species_are_concentrations_as_the_others_are(load):
    common = 'compartment="c" constant="false" hasOnlySubstanceUnits="true" boundaryCondition='
    more = f'<species id="S" initialAmount="5" {common}"true"/><species id="T" {common}"false"/>'
    edit = {"old": "</listOfSpecies>", "new": f"{more}</listOfSpecies>"}
    made = reaction("make", "Products", "k * T", 3)
    model = load(made, extra=rules("T", "2 * S"), system_size=100, **edit)
    tree = simulate(model, generations=1, founders=300, seed=1)
    assert np.allclose(tree.concentrations[["S", "T"]], [5, 10])
    assert_mean(tree.cells["X_end"], 600 + 100 * 30 / np.log(2))


def test_genes_follow_the_system_size_by_either_route(load):
    at_import, later = load(genes="X", system_size=10), load(genes="X").with_system_size(10)
    assert at_import.species == later.species == {"X": 60}
    with pytest.raises(CellkinError, match=r"1\.5 copies of X"):
        load(genes="X").with_system_size(0.25)
