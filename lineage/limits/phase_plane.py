"""The geometry of the rate equation at zero delay: fixed points, nullclines, the separatrix."""

from collections.abc import Callable, Mapping
from typing import Any

import contourpy
import numpy as np
import pandas as pd
from scipy import integrate, linalg, optimize
from scipy.stats import qmc

from cellkin.lineage.model.expressions.nodes import names
from cellkin.lineage.model.model import Model
from cellkin.lineage.model.settings import FrameworkChoice
from cellkin.lineage.support.checks import choice, mapping, number
from cellkin.lineage.support.columns import Column
from cellkin.lineage.support.errors import ModelError, OptionError

from .kinetics import Kinetics

Ranges = Mapping[str, tuple[float, float]]

_STARTS = 256


def fixed_points(model: Model, *, framework: FrameworkChoice = "dilution") -> pd.DataFrame:
    """Steady concentrations, with their `stability` and `eigenvalues` at zero delay.

    Stability is stable, unstable, saddle or marginal. Conserved totals are the founders'. The
    search starts from 256 points that span eight orders of magnitude, and can miss a point.
    """
    kinetics = autonomous(model, framework)
    points, basis = _roots(kinetics)
    table = pd.DataFrame(np.reshape(points, (-1, len(kinetics.species))), columns=kinetics.species)
    eigenvalues = [np.linalg.eigvals(basis.T @ _jacobian(kinetics, x) @ basis) for x in points]
    extra = {"stability": list(map(_stability, eigenvalues)), "eigenvalues": eigenvalues}
    table = table.rename(columns={name: f"{name}_" for name in extra})
    return pd.concat([table, pd.DataFrame(extra)], axis=1)


def autonomous(model: Model, framework: FrameworkChoice) -> Kinetics:
    kinetics = Kinetics(model, framework)
    if model.inputs or any(names(flux) & {"time", "age"} for flux in kinetics.fluxes):
        raise ModelError(
            "rates change with time or age, so there is no steady state. Use rate_equation."
        )
    if not model.reactions:
        raise ModelError("the model has no reactions, so it has no dynamics. Add some.")
    return kinetics


def _roots(kinetics: Kinetics) -> tuple[list[Column], Column]:
    """The fixed points, and a basis of the directions in which the state can move."""
    origin = kinetics.start(None)
    basis = linalg.orth(np.hstack([kinetics.steady_stoichiometry, np.diag(kinetics.dilution)]))
    scale = max(float(origin.max()), 1 / kinetics.model.system_size)
    spread = qmc.Halton(len(origin), scramble=False).random(_STARTS)
    points: list[Column] = []

    def residual(z: Column) -> Column:
        return np.asarray(basis.T @ kinetics.velocity(origin + basis @ z))

    for start in (origin, 0 * origin, *(scale * 10 ** (8 * spread - 4))):
        with np.errstate(all="ignore"):
            found = optimize.root(residual, basis.T @ (start - origin), tol=1e-12)
            x = origin + basis @ found.x
            x[np.abs(x) < 1e-10 * scale] = 0
            is_new = not any(np.allclose(x, y, rtol=1e-5, atol=1e-8 * scale) for y in points)
            if is_new and np.all(x >= 0) and _is_balanced(kinetics, x):
                points.append(x)
    return sorted(points, key=tuple), basis


def _is_balanced(kinetics: Kinetics, x: Column) -> bool:
    turnover = np.abs(kinetics.steady_stoichiometry) @ kinetics.flux(x) + kinetics.dilution * x
    return bool(np.all(np.abs(kinetics.velocity(x)) <= 1e-8 * turnover))


def _jacobian(kinetics: Kinetics, x: Column) -> Column:
    steps = 1e-6 * np.where(x > 0, x, 1e-3 * max(x.max(), 1 / kinetics.model.system_size))
    above, below = x[:, None] + np.diag(steps), np.maximum(x[:, None] - np.diag(steps), 0)
    return np.asarray(
        (kinetics.velocity(above) - kinetics.velocity(below)) / np.diag(above - below)
    )


def _stability(eigenvalues: Column) -> str:
    growth = eigenvalues.real / max(np.abs(eigenvalues).max(), 1e-300)
    if np.any(np.abs(growth) < 1e-8):
        return "marginal"
    return "stable" if np.all(growth < 0) else "unstable" if np.all(growth > 0) else "saddle"


def plane(kinetics: Kinetics, ranges: Ranges | None) -> Column:
    """The lowest and highest concentration of both species: by default, around the fixed points."""
    if len(kinetics.species) != 2:
        raise ModelError(f"a phase plane needs two species, and there are {len(kinetics.species)}.")
    given = mapping(ranges or {}, "ranges")
    reach = np.max([kinetics.start(None), *(_roots(kinetics)[0] if len(given) < 2 else ())], axis=0)
    box = np.column_stack([[0, 0], np.where(reach > 0, 1.5 * reach, 1)])
    for name, ends in given.items():
        if np.shape(ends) != (2,):
            raise OptionError(f"the range of {name} needs two ends, as in (0, 30).")
        low, high = ends
        row = kinetics.species.index(choice(name, "species", kinetics.species, error=OptionError))
        box[row, 0] = number(low, f"the low end of {name}", least=0, error=OptionError)
        box[row, 1] = number(high, f"the high end of {name}", above=low, error=OptionError)
    return box


def nullclines(
    model: Model, *, ranges: Ranges | None = None, framework: FrameworkChoice = "dilution"
) -> dict[str, list[Column]]:
    """For each of two species, the curves on which it is steady, as arrays with two columns."""
    kinetics = autonomous(model, framework)
    # Squaring crowds the grid at low concentrations, where nullclines bend most.
    axes = [
        low + (high - low) * np.linspace(1e-4, 1, 600) ** 2 for low, high in plane(kinetics, ranges)
    ]
    grid = np.array(np.meshgrid(*axes))
    return {
        name: [
            np.asarray(line) for line in contourpy.contour_generator(grid[0], grid[1], z).lines(0)
        ]
        for name, z in zip(kinetics.species, kinetics.velocity(grid), strict=True)
    }


def separatrix(
    model: Model, *, ranges: Ranges | None = None, framework: FrameworkChoice = "dilution"
) -> list[Column]:
    """For each saddle of a two-species model, its stable manifold: the curve that parts basins."""
    kinetics = autonomous(model, framework)
    box, curves = plane(kinetics, ranges), []
    for point in _roots(kinetics)[0]:
        values, vectors = np.linalg.eig(_jacobian(kinetics, point))
        if _stability(values) == "saddle":
            nudge = 1e-6 * np.ptp(box, axis=1).min() * vectors[:, np.argmin(values)].real
            one, other = (_upstream(kinetics.velocity, point + s * nudge, box) for s in (1, -1))
            curves.append(np.vstack([one[::-1], point, other]))
    return curves


def _upstream(velocity: Callable[[Column], Column], start: Column, box: Column) -> Column:
    """Follow the flow backwards at a constant pace, until it leaves the box or comes to rest."""
    span = np.ptp(box, axis=1)

    def backwards(_: float, x: Column) -> Column:
        return -velocity(x) / max(float(np.linalg.norm(velocity(x) / span)), 1e-300)

    def inside(_: float, x: Column) -> float:
        return float(np.min([x - box[:, 0], box[:, 1] - x]))

    def moving(_: float, x: Column) -> float:
        return float(np.linalg.norm(velocity(x)) - np.linalg.norm(velocity(start)) / 2)

    events: list[Any] = [inside, moving]
    for event in events:
        event.terminal = True
    solved = integrate.solve_ivp(
        backwards, (0, 8), start, events=events, max_step=0.01, rtol=1e-8, atol=1e-10 * span
    )
    return np.asarray(solved.y.T)
