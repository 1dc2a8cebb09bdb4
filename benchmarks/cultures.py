"""Growth feedback and a shared medium: their cost, and the same models in bioscrape.lineage."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import attrs
import numpy as np
from measure import Row, seconds
from toggle import TOGGLE, simulate

from cellkin import lineage, models

GAMMA = np.log(2)
# Each keeps the cycle near 1, so that the events a cell stay about as they were.
BURDENS = {
    "a rate that is constant between events": "gamma * (0.5 + X / (X + Y + 1 / volume))",
    "a rate that drifts": "gamma * 2 / (1 + (X + Y) / 26)",
}


def events(tree: lineage.LineageTree) -> int:
    """The toggle's molecules are only ever made."""
    return int(tree.cells.eval("X_end - X_birth + Y_end - Y_birth").sum())


def feedback() -> Iterator[Row]:
    plain = attrs.evolve(TOGGLE, compensate_delay=False)
    for name, rate in BURDENS.items():
        both = attrs.evolve(plain, growth=lineage.ExponentialGrowth(rate)), plain
        runs = [partial(simulate, model, generations=10, founders=200) for model in both]
        new, old = 1e9 * np.divide(seconds(*runs), [events(run()) for run in runs])
        work = f"Toggle tree with feedback, {name}: time an event over that without"
        yield Row(work, f"{new:.0f} ns; {old:.0f} ns", new / old)


def medium() -> Iterator[Row]:
    """The twin has as many events: it senses a parameter, and keeps what it makes."""
    for size, steps in (1, 100), (1, 10), (10, 100), (10, 10):
        shared = models.quorum_sensing(basal=50, induced=1, system_size=size, medium_volume=1e7)
        stepped = attrs.evolve(shared.medium, step=1 / steps)
        shared = attrs.evolve(shared, medium=stepped).with_values(LuxI=72 * size)
        kept = lineage.Reaction("LuxI -> LuxI + kept", mass_action="secretion")
        alone = attrs.evolve(
            shared,
            medium=None,
            parameters={**shared.parameters, "AHL": 1},
            species={**shared.species, "kept": 0},
            reactions=[shared.reactions[0], kept],
        )
        runs = [partial(simulate, model, until=1.9, founders=50_000) for model in (shared, alone)]
        new, old = seconds(*runs, repeats=3)
        work = f"100,000 cells in a medium, {280 * size:,} events and {steps} steps a cycle"
        yield Row(f"{work}: time over that without", f"{new:.2f} s; {old:.2f} s", new / old)


def _peer_model(reactions: list[Any], counts: dict[str, int], growth: str) -> Any:
    from bioscrape import lineage as peer

    model = peer.LineageModel(
        species=list(counts), reactions=reactions, initial_condition_dict=counts
    )
    splitter = peer.LineageVolumeSplitter(model, options={"volume": "perfect"}, partition_noise=0)
    model.create_volume_rule("ode", {"equation": f"volume * {growth}"})
    model.create_division_rule("volume", {"threshold": 2}, splitter)
    model.py_initialize()
    return model


def _require_close(what: str, ours: float, theirs: float) -> str:
    """bioscrape freezes the volume for a step, so it cannot agree within sampling error."""
    if abs(theirs / ours - 1) > 0.05:
        raise SystemExit(f"{what} differs: {ours:.4g} here, {theirs:.4g} in bioscrape.")
    return f"{what} {ours:.4g} and {theirs:.4g}"


def feedback_against_bioscrape() -> Iterator[Row]:
    from bioscrape import lineage as peer

    model = lineage.Model(
        species={"X": 30},
        reactions=[lineage.Reaction("-> X", rate=20)],
        growth=lineage.ExponentialGrowth("1.4 / (1 + X / 30)"),
    )
    production = [([], ["X"], "general", {"rate": "20 * volume"})]
    other = _peer_model(production, {"X": 30}, "1.4 / (1 + X / volume / 30)")
    theirs = partial(
        peer.py_SimulateCellLineage, np.arange(0, 6, 0.01), initial_cell_states=100, Model=other
    )
    ours, grown = partial(simulate, model, until=6, founders=100, sample_every=0.01), theirs()
    cells = [grown.py_get_schnitz(index) for index in range(grown.py_size())]
    mothers = [cell for cell in cells if cell.py_get_daughters()[0] is not None]
    divided = ours().cells.query("fate == 'divided'")
    cycle = np.mean([np.ptp(cell.py_get_time()) for cell in mothers])
    count = np.mean([cell.py_get_data()[-1, 0] for cell in mothers])
    agreed = [
        _require_close("cycle", divided.eval("end_time - birth_time").mean(), cycle),
        _require_close("X at division", divided["X_end"].mean(), count),
    ]
    own, its = 1e6 * np.divide(seconds(ours, theirs, repeats=3), [len(ours()), len(cells)])
    detail = "; ".join([f"{own:.1f} µs a cell, bioscrape {its:.0f}", *agreed])
    yield Row("A burden, 100 samples a cycle: speed over bioscrape's", detail, its / own)


def medium_against_bioscrape() -> Iterator[Row]:
    """bioscrape deals the medium's molecules out to the cells, and each keeps what it secretes
    until the next deal. So the two agree only where uptake is linear, and the culture is dense."""
    from bioscrape import lineage as peer

    room, founders, step, until = 1500, 100, 1 / 32, 3.515625
    model = lineage.Model(
        species={"X": 0},
        reactions=[lineage.Reaction("-> A", rate=50), lineage.Reaction("A -> X", mass_action=0.5)],
        medium=lineage.Medium(species={"A": 0}, volume=room, step=step),
    )
    reactions = [
        ([], ["A"], "general", {"rate": "50 * volume"}),
        (["A"], ["X"], "massaction", {"k": 0.5}),
    ]
    other = _peer_model(reactions, {"X": 0, "A": 0}, str(GAMMA))

    def theirs() -> Any:
        return peer.py_SimulateInteractingCellLineage(
            np.arange(0, until + 1e-9, 1 / 128),
            step,
            global_volume=room,
            global_species=["A"],
            model_list=[other],
            initial_cell_states=[founders],
            average_dist_threshold=1e9,
        )[0][0]

    ours = partial(simulate, model, until=until, founders=founders, sample_every=1 / 128)
    means = []
    for seed in range(3):
        grown = theirs()
        cells = (grown.py_get_schnitz(index) for index in range(grown.py_size()))
        last = [cell for cell in cells if cell.py_get_daughters()[0] is None]
        count = np.mean([c.py_get_data()[-1, other.get_species_index("X")] for c in last])
        means.append((ours(seed=seed).snapshot(until)["X"].mean(), count))
    agreed = _require_close("X in the last cells", *np.mean(means, axis=0))
    own, its = seconds(ours, theirs, repeats=3)
    detail = f"{own:.3f} s, bioscrape {its:.2f} s; {agreed}"
    yield Row("800 cells that secrete and take up: speed over bioscrape's", detail, its / own)
