import pytest

from cellkin import lineage
from cellkin.lineage.model.division.named import rule_named


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        ("adder", lineage.Adder()),
        ("adder: cv=0.1, shared=0.5", lineage.Adder(cv=0.1, shared=0.5)),
        ("clustered:size=5", lineage.Clustered(5)),
        (
            "hazard:rate=max(0, volume - 1),counts=true",
            lineage.Hazard("max(0, volume - 1)", counts=True),
        ),
        ("resample:names=a+b", lineage.ResampleParameters(["a", "b"])),
    ],
)
def test_a_name_gives_its_rule(text, rule):
    assert rule_named(text) == rule


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("addr", "Did you mean 'adder'"),
        ("adder:0.1", "Write adder:NAME=VALUE"),
        ("adder:sd=1", "unknown argument of adder 'sd'"),
        ("adder:cv=-1", "must be 0 or more"),
        ("clustered", "needs its size"),
    ],
)
def test_a_bad_name_is_explained(text, message):
    with pytest.raises(lineage.ModelError, match=message):
        rule_named(text)
