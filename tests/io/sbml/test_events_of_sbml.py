"""Each value was worked out from section 4.12 of the specification of level 3, version 2."""

import pytest

from cellkin.lineage import SimulationError, limits, simulate

CASES = {
    "a shifted time": ("at time - 2 > 5: x = time", 7),
    "values from the trigger": ("at 2 after time >= 1: x = time", 1),
    "values from the execution": ("at 2 after time >= 1, fromTrigger = false: x = time", 3),
    "a delay from the trigger": (
        "at y after time >= 2, fromTrigger = false: x = time; at time >= 1: y = 3; "
        "at time >= 4: y = 0",
        5,
    ),
    "persistent": ("at 3 after (time > 1 && time < 2): x = 1", 1),
    "not persistent": ("at 3 after (time > 1 && time < 2), persistent = false: x = 1", 0),
    "lasts long enough": ("at 3 after (time > 1 && time < 5), persistent = false: x = 1", 1),
    "pending several times": (
        "at 3.2 after time - floor(time) > 0.5, fromTrigger = false: x = x + 1",
        7,
    ),
    "each with its values": ("at 3.2 after time - floor(time) > 0.5: x = time", 6.5),
    "the lower priority is last": (
        "at time >= 1, priority = 1: x = 5; at time >= 1, priority = 2: x = 9",
        5,
    ),
    "late values see the first": (
        "at time >= 1, priority = 1, fromTrigger = false: x = 10 * x;"
        "at time >= 1, priority = 2, fromTrigger = false: x = x + 2",
        20,
    ),
    "cancelled by the first": (
        "at (time >= 1 && y == 0), priority = 1, persistent = false: x = 5; "
        "at time >= 1, priority = 2: y = 1",
        0,
    ),
    "a cascade goes ahead": (
        "at time >= 1, priority = 3: y = 1;"
        "at time >= 1, priority = 1, fromTrigger = false: x = 10 * x;"
        "at y > 0, priority = 2: x = 4",
        40,
    ),
    "a priority that changes": (
        "at time >= 1, priority = 9: y = 5; at time >= 1, priority = y: x = 1; "
        "at time >= 1, priority = 2: x = 2",
        2,
    ),
    "an instant that an event sets": ("at (time == y + 1.5): y = y + 1.5, x = x + 1", 6),
    "an instant that comes again": ("at (time > 1 && time % 3 == 0): x = x + 1", 3),
    "true before the start": ("at 1 after time >= 0, t0 = true: x = 1", 0),
    "false before the start": ("at 1 after time >= 0, t0 = false: x = 1", 1),
}
BASE = "x = 0; y = 0; shown := x; species A = 0; J: => A; 50; at time >= 9.99: A = 1e6 * x;"


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow(
    but=["a shifted time", "values from", "a delay from", "not persistent", "lasts long"]
)
def test_an_event_acts_as_the_specification_has_it(written, case):
    events, expected = CASES[case]
    model = written(BASE + events, doubling_time=1.3, system_size=1)
    for framework in ("fixed", "division"):
        tree = simulate(
            model, framework=framework, until=10, follow="one", method="thinning", seed=1
        )
        assert tree.traces["shown"].iloc[-1] == pytest.approx(expected)
    limit = limits.rate_equation(model, until=10, framework="fixed")
    assert limit["A"].iloc[-1] == pytest.approx(1e6 * expected + 0.5)


@pytest.mark.slow
def test_an_event_that_is_pending_too_often_stops_the_run(written):
    model = written(BASE + "at 9 after sin(30 * time) > 0: x = 1")
    assert "pending 16 times" in " ".join(written.warnings)
    with pytest.raises(SimulationError, match="event"):
        simulate(model, framework="fixed", until=10)
