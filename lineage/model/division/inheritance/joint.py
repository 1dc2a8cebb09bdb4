"""Parameters that are inherited together, through a matrix."""

from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any, TypeAlias

import attrs
import numpy as np

from cellkin.lineage.support.checks import checked_field, fraction, number, sequence
from cellkin.lineage.support.errors import ModelError

from ..built_in import BuiltInInheritance

Matrix: TypeAlias = tuple[tuple[float, ...], ...]


def _names(names: Iterable[str]) -> tuple[str, ...]:
    return sequence(names, "the parameters to inherit")


def _matrix(rows: Iterable[Iterable[float]], what: str) -> Matrix:
    listed = (sequence(row, f"each row of {what}") for row in sequence(rows, what))
    return tuple(tuple(number(x, f"each entry of {what}") for x in row) for row in listed)


def _shared(value: Any, what: str) -> float | Matrix:
    return fraction(value, what) if isinstance(value, Real) else _matrix(value, what)


@attrs.frozen
class JointParameters(BuiltInInheritance):
    """The logarithms x of several parameters pass on as `x' = matrix @ x + normal noise`.

    This is the inheritance matrix model of Hughes, Barr and Thomas (eLife, 2022), in logarithms.
    Along a lineage each parameter settles to a lognormal distribution whose mean is the model's
    value, so use a burn-in.

    Args:
        names: The parameters, in the order of the rows and columns.
        matrix: Row i holds the weights of the mother's values in the daughter's parameter i.
        covariance: Of the noise in one daughter.
        shared: The part of that noise which sisters share, or the covariance between theirs.
    """

    _kind = "joint"

    names: tuple[str, ...] = attrs.field(converter=_names)
    matrix: Matrix = checked_field(_matrix, kw_only=True)
    covariance: Matrix = checked_field(_matrix, kw_only=True)
    shared: float | Matrix = checked_field(_shared, default=0.0, kw_only=True)

    def __attrs_post_init__(self) -> None:
        size = len(self.names)
        if not size or len(set(self.names)) < size:
            raise ModelError(
                "name each parameter that is inherited jointly once, and at least one."
            )
        for key in ("matrix", "covariance", "shared"):
            rows = getattr(self, key)
            if isinstance(rows, tuple) and list(map(len, rows)) != [size] * size:
                raise ModelError(f"{key} needs {size} rows of {size} numbers, as there are names.")
        if np.abs(np.linalg.eigvals(self.matrix)).max() >= 1:
            raise ModelError(
                "the matrix has an eigenvalue of size 1 or more, so the parameters would drift "
                "without bound. Lower its entries."
            )
        self._factors()

    def _factors(self) -> list[Any]:
        """Roots of the covariances of the sisters' mean noise, and of half its difference."""
        own = np.array(self.covariance)
        between = np.array(self.shared) if isinstance(self.shared, tuple) else self.shared * own
        _root(own, "covariance must be symmetric, with no negative eigenvalue.")
        fault = "shared must be symmetric, and sisters cannot share more noise than each has."
        return [_root((own + sign * between) / 2, fault) for sign in (1, -1)]

    def _table(self, nominal: Sequence[float]) -> list[float]:
        """The median of each parameter, then the matrix and the two factors, each row by row."""
        matrix, size = np.array(self.matrix), len(self.names)
        settled = np.linalg.solve(
            np.eye(size**2) - np.kron(matrix, matrix), np.ravel(self.covariance)
        )
        medians = np.multiply(nominal, np.exp(-settled[:: size + 1] / 2))
        return [*map(float, medians), *map(float, np.ravel([matrix, *self._factors()]))]

    def _arguments(self, nominal: float) -> None:
        """The kernel draws these together, and none alone."""

    @staticmethod
    def _daughters(mothers: float, deviate: float, arguments: Sequence[float], rng: Any) -> float:
        return mothers


def _root(covariance: Any, fault: str) -> Any:
    """The symmetric one, which is unique."""
    values, vectors = np.linalg.eigh(covariance)
    rounding = 1e-12 * np.abs(covariance).max() + 1e-300
    if np.abs(covariance - covariance.T).max() > rounding or values.min() < -1e3 * rounding:
        raise ModelError(fault)
    return (vectors * np.sqrt(values.clip(0))) @ vectors.T
