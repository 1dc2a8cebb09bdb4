"""Movies of gene circuits, with their hidden counts. This shares no code with cellkin.

Cells are those of `movies.py`. All cells of a generation take many short steps together, in each of
which decay is binomial and production Poisson, at the rates of its middle.
"""

import movies
import numpy as np
import pandas as pd

ADDER = movies.Adder(added_cv=0.15, rate_cv=0, share_sd=0.03)
STEP = 0.005


def _on_a_grid(rng, founders, length, frame, burn_in, state, react, divide):
    """Each family starts `burn_in` before the movie, and one lineage of it lives until then."""
    cells = movies.newborns(rng, ADDER, founders)
    cells |= {"born": -burn_in - rng.random(founders), "id": np.arange(founders)}
    cells["parent"], count, rows = np.full(founders, -1), founders, []
    for step in range(-round(burn_in / STEP), round(length / STEP) + 1):
        time = step * STEP
        if (is_due := cells["born"] + cells["life"] <= time).any():
            mothers = {name: values[is_due] for name, values in cells.items()}
            daughters = ADDER.daughters(rng, mothers)
            daughters["born"] = np.repeat(mothers["born"] + mothers["life"], 2)
            daughters["parent"] = np.repeat(mothers["id"] if step > 0 else 0 * mothers["id"] - 1, 2)
            daughters["id"] = count + np.arange(len(daughters["born"]))
            count, kept = count + len(daughters["id"]), slice(None, None, 1 if step > 0 else 2)
            first = divide(state[is_due], daughters["birth"][::2] / mothers["division"])
            both = np.stack([first, state[is_due] - first], axis=1).reshape(-1, state.shape[1])
            state = np.concatenate([state[~is_due], both[kept]])
            cells = {n: np.append(x[~is_due], daughters[n][kept]) for n, x in cells.items()}
        size = cells["birth"] * 2 ** (time - cells["born"])
        if step >= 0 and step % round(frame / STEP) == 0:
            rows.append((cells["id"], cells["parent"], 0 * size + time, size, *state.T[:2].copy()))
        react(state, size * 2 ** (STEP / 2), step)
    return np.concatenate([np.column_stack(row) for row in rows])


def _filmed(rng, rows, species, noise):
    table = pd.DataFrame(
        rows[:, : 4 + len(species)], columns=["cell", "parent", "time", "size", *species]
    )
    table = table.astype({"cell": int, "parent": int}).round({"time": 6})
    table["size"] *= rng.lognormal(0, 0.01, len(table))
    return table.assign(gfp=rng.normal(table["P"], noise)).sort_values(["cell", "time"])


def two_stage(rng, k, d, b, noise, founders=15, length=3, frame=0.1):
    """mRNA is made at k times the size and decays at d. Each makes a stable protein at b."""

    def react(state, size, step):
        before = state[:, 0].copy()
        made = rng.poisson(k * size * -np.expm1(-d * STEP) / d)
        state[:, 0] = rng.binomial(before, np.exp(-d * STEP)) + made
        state[:, 1] += rng.poisson(b * STEP * (before + state[:, 0]) / 2)

    def divide(state, share):
        return rng.binomial(state, share[:, None])

    mrna = k / (d + movies.LN2)
    state = np.tile(np.rint([mrna, b * mrna / movies.LN2]).astype(int), (founders, 1))
    return _filmed(
        rng, _on_a_grid(rng, founders, length, frame, 4, state, react, divide), "MP", noise
    )


def delayed_repressor(rng, k, half, delay, noise, founders=15, length=3, frame=0.1):
    """A stable protein arrives a delay after its start, at size × k / (1 + (P / size / half)²)."""
    slots = round(delay / STEP)

    def react(state, size, step):
        slot = 1 + step % slots
        middle = state[:, 0] + state[:, slot] / 2
        state[:, 0] += state[:, slot]
        state[:, slot] = rng.poisson(STEP * size * k / (1 + (middle / size / half) ** 2))

    def divide(state, share):
        return rng.binomial(state, share[:, None])

    state = np.zeros((founders, 1 + slots), int)
    state[:, 0] = half
    return _filmed(
        rng, _on_a_grid(rng, founders, length, frame, 5, state, react, divide), "P", noise
    )


def fluctuating_rates(rng, founders=10, length=4, frame=0.05, size_noise=0.02, noise=3):
    """Growth is 0.7 ± 0.15 with the memory 0.3, and production 70 ± 20 with the memory 0.5.

    The total is lost at the rate 0.1. A cell divides when it has added about 1 to its size.
    """
    means, spreads, memories = np.array([[0.7, 70], [0.15, 20], [0.3, 0.5]])
    size, kept = rng.uniform(1, 2, founders), np.exp(-STEP / memories)
    rates, total = rng.normal(means, spreads, (founders, 2)), 90 * size
    goal, ids, parents, rows = 2 + 0 * size, np.arange(founders), np.full(founders, -1), []
    for step in range(round(length / STEP) + 1):
        for cell in np.flatnonzero(size >= goal):
            shares = np.array([share := rng.normal(0.5, 0.02), 1 - share])
            gained = rng.normal(0, np.sqrt(0.05 * total[cell] / 4)) * np.array([1, -1])
            born = size[cell] * shares
            new = born, total[cell] * shares + gained, born + rng.normal(1, 0.1, 2)
            new += ids.max() + np.array([1, 2]), ids[[cell, cell]], rates[[cell, cell]]
            columns = [
                np.concatenate([x, y[1:]])
                for x, y in zip((size, total, goal, ids, parents, rates), new, strict=True)
            ]
            for column, values in zip(columns, new, strict=True):
                column[cell] = values[0]
            size, total, goal, ids, parents, rates = columns
        if step % round(frame / STEP) == 0:
            rows.append(np.column_stack([ids, parents, 0 * size + step * STEP, size, total, rates]))
        later = (
            means
            + kept * (rates - means)
            + rng.normal(0, spreads * np.sqrt(1 - kept**2), rates.shape)
        )
        growth, production = (rates + later).T / 2
        total = total * np.exp(-0.1 * STEP) + STEP * production * size * np.exp(growth * STEP / 2)
        size, rates = size * np.exp(growth * STEP), later
    columns = ["cell", "parent", "time", "size", "gfp", "growth", "production"]
    table = pd.DataFrame(np.concatenate(rows), columns=columns).astype({"cell": int, "parent": int})
    table["size"] *= rng.lognormal(0, size_noise, len(table))
    table["gfp"] = rng.normal(table["gfp"], noise)
    return table.round({"time": 6}).sort_values(["cell", "time"])
