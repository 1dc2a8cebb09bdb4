import pytest

from cellkin import io, lineage
from cellkin.lineage import CellkinError, DivisionPolicy, Model, Reaction

TEXT = """
name = "gène"
system_size = 2
production_parameters = ["k"]

[parameters]
k = 4

[species]
G = 1
X = 0

[[reactions]]
equation = "G -> G + 3 X"
mass_action = "k"
delay = { kind = "gamma", shape = 4, scale = 0.1 }

[growth]
law = "linear"
rate = 0.5

[division]
trigger = { kind = "adder", cv = 0.1 }
partition = "equal"
per_species = { G = "duplicate" }
volume_share = { kind = "normal", mean = 0.5, sd = 0.02 }
inheritance = { kind = "resample", cv = 0.3 }
"""
MODEL = Model(
    name="gène",
    system_size=2,
    production_parameters=["k"],
    parameters={"k": 4},
    species={"G": 1, "X": 0},
    reactions=[Reaction("G -> G + 3 X", mass_action="k", delay=lineage.Gamma(4, 0.1))],
    growth=lineage.LinearGrowth(0.5),
    division=DivisionPolicy(
        trigger=lineage.Adder(cv=0.1),
        partition=lineage.Equal(),
        per_species={"G": lineage.Duplicate()},
        volume_share=lineage.Normal(0.5, 0.02),
        inheritance=lineage.ResampleParameters(cv=0.3),
    ),
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_model_file_gives_the_model_that_python_does(tmp_path, encoding, newline):
    (tmp_path / "m.toml").write_text(TEXT, encoding=encoding, newline=newline)
    assert io.load_model(tmp_path / "m.toml") == MODEL


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('= "k"\n', '= "kk"\n', r""", reaction 1 \("G -> G \+ 3 X"\): unknown name 'kk'.*'k'\?"""),
        ("mass_action", "massaction", ", reaction 1 .*unknown key 'massaction'.*'mass_action'"),
        ("system_size", "systemsize", ": unknown key 'systemsize'"),
        ("shape = 4, ", "", ".*delay: the key 'shape' is missing"),
        ('"adder"', '"ader"', ": division: trigger: unknown kind 'ader'.*'adder'"),
        ("{ G =", "{ H =", ": division: unknown species 'H'"),
        ("k = 4", "k = ", ": not valid TOML: .*line 7"),
        ("k = 4", "k = nan", ": parameter k must be a finite number"),
        ("X = 0", "X = true", ": the count of species X"),
        ("[[reactions]]", "[reactions]", r".*write \[\[reactions\]\]"),
        ('= "k"\n', """= "__import__('os').mkdir('ran')"\n""", ".*cannot read its mass_action"),
    ],
)
def test_a_bad_model_file_names_the_place_and_the_remedy(tmp_path, old, new, message):
    (tmp_path / "m.toml").write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(CellkinError, match=rf"m\.toml{message}"):
        io.load_model(tmp_path / "m.toml")
