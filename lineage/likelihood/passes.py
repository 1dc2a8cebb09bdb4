"""An extended Kalman filter and smoother over a tree, with the dependence of sisters kept.

1. Down the tree, each cell is filtered given its ancestors' frames alone, and the model is
   linearised about that estimate.
2. Up the tree go the gradient and the curvature of each subtree's log-likelihood with respect to
   its prior mean: the adjoints of the modified Bryson-Frazier smoother. At a division they correct
   for the covariance of the sisters, which the first pass left out.
3. To smooth, the tree is filtered again with the same linear model, but each daughter starts from
   a prior that holds all frames outside its own subtree.

For a linear model this is exact. No covariance is inverted, so any of them may be singular.
"""

import math
from typing import NamedTuple

from cellkin.lineage.jit.decorators import entry, inline, subroutine
from cellkin.lineage.jit.intrinsics import call_at
from cellkin.lineage.jit.records import Floats

from .nodes import Nodes


class Dynamics(NamedTuple):
    """A model with n states, as the addresses of three functions of its `parameters` and a mean.

    Attributes:
        step: `(parameters, mean, start, span, jacobian, noise)` moves the mean through a span of
            time, and writes two matrices of n by n.
        observe: `(parameters, mean, signal, row)` returns the expected value of a signal, and
            writes its gradient and then the variance of its error.
        divide: `(parameters, mean, means, jacobian, noise)` writes the means of both daughters one
            after the other, and matrices of 2n by n and 2n by 2n.
        means, covariances: The prior of each family's founder.
    """

    step: int
    observe: int
    divide: int
    parameters: Floats
    means: Floats
    covariances: Floats


class Room(NamedTuple):
    """For one family. Beside what smoothing needs, it has a row for each node or for each cell."""

    jacobians: Floats
    gradients: Floats  # of each signal, and then the variance of its error
    gains: Floats  # of each signal, and then the variance of its innovation
    means: Floats  # of each cell at its birth, and so are the next three
    covariances: Floats
    slopes: Floats  # the adjoints
    curvatures: Floats
    sisters: Floats  # the covariance of a cell's daughters
    division_jacobians: Floats
    # These have no rows unless it is to smooth.
    noises: Floats
    division_noises: Floats
    node_means: Floats  # after its signals, and so are the next three
    node_covariances: Floats
    node_slopes: Floats
    node_curvatures: Floats
    # A few vectors of 2n, matrices of n by n, and matrices of 2n by 2n + 1.
    vectors: Floats
    small: Floats
    large: Floats
    pair_noise: Floats


class Results(NamedTuple):
    terms: Floats  # of the log-likelihood, one for each cell
    first_terms: Floats  # the part of each founder's that its first node gives
    innovations: Floats  # for each node and signal
    residuals: Floats  # those over their standard deviations
    means: Floats  # smoothed, of each node and state, if it has rows
    variances: Floats


@entry
def filter_tree(nodes: Nodes, signals: Floats, model: Dynamics, room: Room, found: Results) -> None:
    for family in range(len(nodes.families) - 1):
        first, stop = nodes.families[family], nodes.families[family + 1]
        _copy(model.means[family], model.covariances[family], room.means[0], room.covariances[0])
        for cell in range(first, stop):
            first_term = _filter_cell(nodes, signals, model, room, found, cell, first)
            if cell == first:
                found.first_terms[family] = first_term
        for cell in range(stop - 1, first - 1, -1):
            _gather_cell(nodes, room, found, cell, first)
        if len(found.means):
            _smooth_family(nodes, room, found, first, stop)


@inline
def _copy(vector: Floats, matrix: Floats, to_vector: Floats, to_matrix: Floats) -> None:
    for i in range(len(to_matrix)):
        to_vector[i] = vector[i]
        for j in range(len(to_matrix)):
            to_matrix[i, j] = matrix[i, j]


@inline
def _transform(jacobian: Floats, matrix: Floats, half: Floats, result: Floats) -> None:
    """J M Jᵀ for a symmetric M, which may be the result too."""
    rows, columns = jacobian.shape
    for i in range(rows):
        for j in range(columns):
            total = 0.0
            for k in range(columns):
                total += jacobian[i, k] * matrix[j, k]
            half[i, j] = total
    for i in range(rows):
        for j in range(i + 1):
            total = 0.0
            for k in range(columns):
                total += half[i, k] * jacobian[j, k]
            result[i, j] = result[j, i] = total


@inline
def _add(matrix: Floats, more: Floats) -> None:
    for i in range(len(more)):
        for j in range(len(more)):
            matrix[i, j] += more[i, j]


@inline
def _update(mean: Floats, covariance: Floats, row: Floats, gain: Floats, innovation: float) -> None:
    """Kalman's update by one signal."""
    size = len(covariance)
    variance = row[size]
    for i in range(size):
        total = 0.0
        for j in range(size):
            total += covariance[i, j] * row[j]
        gain[i] = total
        variance += row[i] * total
    gain[size], inverse = variance, 1 / variance
    for i in range(size):
        for j in range(size):
            covariance[i, j] -= gain[i] * gain[j] * inverse
    for i in range(size):
        gain[i] *= inverse
        mean[i] += gain[i] * innovation


@subroutine
def _filter_cell(
    nodes: Nodes,
    signals: Floats,
    model: Dynamics,
    room: Room,
    found: Results,
    cell: int,
    first: int,
) -> float:
    """Returns the term of its first node."""
    mean, covariance, noise, size = (
        room.vectors[0],
        room.small[0],
        room.small[1],
        len(room.small[0]),
    )
    _copy(room.means[cell - first], room.covariances[cell - first], mean, covariance)
    time, term, first_term = nodes.births[cell], 0.0, 0.0
    for node in range(nodes.starts[cell], nodes.starts[cell + 1]):
        place, span = node - nodes.starts[first], nodes.times[node] - time
        call_at(model.step, (model.parameters, mean, time, span, room.jacobians[place], noise))
        _transform(room.jacobians[place], covariance, room.small[2], covariance)
        _add(covariance, noise)
        time = nodes.times[node]
        for signal in range(signals.shape[1]):
            innovation = residual = signals[node, signal]
            if not math.isnan(innovation):
                row, gain = room.gradients[place, signal], room.gains[place, signal]
                innovation -= call_at(model.observe, (model.parameters, mean, signal, row))
                _update(mean, covariance, row, gain, innovation)
                residual = innovation / math.sqrt(gain[size])
                term -= (residual * residual + math.log(2 * math.pi * gain[size])) / 2
            found.innovations[node, signal], found.residuals[node, signal] = innovation, residual
        first_term = term if node == nodes.starts[cell] else first_term
        if len(found.means):
            _copy(mean, covariance, room.node_means[place], room.node_covariances[place])
            _copy(mean, noise, room.node_means[place], room.noises[place])
    found.terms[cell] = term
    if nodes.daughters[cell, 0] >= 0:
        _divide(nodes, model, room, cell, first)
    return first_term


@subroutine
def _divide(nodes: Nodes, model: Dynamics, room: Room, cell: int, first: int) -> None:
    jacobian, noise, size = (
        room.division_jacobians[cell - first],
        room.pair_noise,
        len(room.small[0]),
    )
    means, joint = room.vectors[1], room.large[0]
    call_at(model.divide, (model.parameters, room.vectors[0], means, jacobian, noise))
    _transform(jacobian, room.small[0], room.large[1], joint)
    _add(joint, noise)
    if len(room.division_noises):
        _copy(means, noise, means, room.division_noises[cell - first])
    for i in range(size):
        for j in range(size):
            room.sisters[cell - first, i, j] = joint[i, size + j]
    for side in range(2):
        if nodes.daughters[cell, side] >= 0:
            own, start = nodes.daughters[cell, side] - first, side * size
            _copy(means[start:], joint[start:, start:], room.means[own], room.covariances[own])


@subroutine
def _solve(matrix: Floats, sides: Floats, size: int) -> float:
    """Overwrite `size` + 1 columns of `sides` with the solutions. Returns log |determinant|."""
    log_determinant = 0.0
    for column in range(size):
        pivot = column
        for row in range(column + 1, size):
            pivot = row if abs(matrix[row, column]) > abs(matrix[pivot, column]) else pivot
        for j in range(size + 1):
            matrix[column, j], matrix[pivot, j] = matrix[pivot, j], matrix[column, j]
            sides[column, j], sides[pivot, j] = sides[pivot, j], sides[column, j]
        log_determinant += math.log(abs(matrix[column, column]))
        for row in range(size):
            factor = matrix[row, column] / matrix[column, column] if row != column else 0.0
            for j in range(size + 1 if factor else 0):
                matrix[row, j] -= factor * matrix[column, j]
                sides[row, j] -= factor * sides[column, j]
    for row in range(size):
        for j in range(size + 1):
            sides[row, j] /= matrix[row, row]
    return log_determinant


@subroutine
def _under_wider_prior(adjoints: Floats, added: Floats, matrix: Floats, size: int) -> float:
    """Change the curvature Λ and, in the next column, the slope, as if the prior had `added` to it.

    Returns the logarithm of the determinant of 1 + Λ added, by whose inverse both are multiplied.
    """
    for i in range(size):
        for j in range(size):
            matrix[i, j] = i == j
            for k in range(size):
                matrix[i, j] += adjoints[i, k] * added[k, j]
    return _solve(matrix, adjoints, size)


@subroutine
def _join_sisters(nodes: Nodes, room: Room, cell: int, first: int) -> float:
    """Take the daughters' adjoints to their mother. Returns what their dependence adds."""
    size, adjoints, added, slopes = (
        len(room.small[0]),
        room.large[0],
        room.large[1],
        room.vectors[1],
    )
    adjoints[:] = added[:] = slopes[:] = 0.0
    for side in range(2):
        own, start = nodes.daughters[cell, side] - first, side * size
        if nodes.daughters[cell, side] >= 0:
            for i in range(size):
                slopes[start + i] = adjoints[start + i, 2 * size] = room.slopes[own, i]
                for j in range(size):
                    adjoints[start + i, start + j] = room.curvatures[own, i, j]
                    added[i, size + j] = added[size + j, i] = room.sisters[cell - first, i, j]
    term = -_under_wider_prior(adjoints, added, room.large[2], 2 * size) / 2
    for i in range(2 * size):
        for j in range(2 * size):
            term += slopes[i] * added[i, j] * adjoints[j, 2 * size] / 2
    jacobian = room.division_jacobians[cell - first]
    _transform(jacobian.T, adjoints, room.large[2], room.small[0])
    for i in range(size):
        for k in range(2 * size):
            room.vectors[0, i] += jacobian[k, i] * adjoints[k, 2 * size]
    return term


@subroutine
def _gather_cell(nodes: Nodes, room: Room, found: Results, cell: int, first: int) -> None:
    """From the adjoints of its daughters to its own, back through its frames."""
    slope, curvature, pushed, size = (
        room.vectors[0],
        room.small[0],
        room.vectors[1],
        len(room.small[0]),
    )
    slope[:] = curvature[:] = 0.0
    if nodes.daughters[cell, 0] >= 0:
        found.terms[cell] += _join_sisters(nodes, room, cell, first)
    for node in range(nodes.starts[cell + 1] - 1, nodes.starts[cell] - 1, -1):
        place = node - nodes.starts[first]
        if len(found.means):
            _copy(slope, curvature, room.node_slopes[place], room.node_curvatures[place])
        for signal in range(found.innovations.shape[1] - 1, -1, -1):
            if math.isnan(found.innovations[node, signal]):
                continue
            row, gain = room.gradients[place, signal], room.gains[place, signal]
            pull, stiffness = found.innovations[node, signal] / gain[size], 1 / gain[size]
            for i in range(size):
                total = 0.0
                for j in range(size):
                    total += curvature[i, j] * gain[j]
                pushed[i] = total
                pull, stiffness = pull - gain[i] * slope[i], stiffness + gain[i] * total
            for i in range(size):
                slope[i] += row[i] * pull
                for j in range(size):
                    curvature[i, j] += (
                        row[i] * (stiffness * row[j] - pushed[j]) - pushed[i] * row[j]
                    )
        jacobian = room.jacobians[place]
        _transform(jacobian.T, curvature, room.small[2], curvature)
        _times(jacobian.T, slope, pushed)
        for i in range(size):
            slope[i] = pushed[i]
    _copy(slope, curvature, room.slopes[cell - first], room.curvatures[cell - first])


@inline
def _times(matrix: Floats, vector: Floats, result: Floats) -> None:
    for i in range(matrix.shape[0]):
        total = 0.0
        for j in range(matrix.shape[1]):
            total += matrix[i, j] * vector[j]
        result[i] = total


@subroutine
def _adjoints_under(
    room: Room, slope: Floats, curvature: Floats, old: Floats, shift: Floats, new: Floats
) -> None:
    """Where a prior has its mean shifted, and a `new` covariance in place of the `old` one.

    They are left in `room.large[1]`.
    """
    size, adjoints, added = len(old), room.large[1], room.small[1]
    for i in range(size):
        adjoints[i, size] = slope[i]
        for j in range(size):
            adjoints[i, j], added[i, j] = curvature[i, j], new[i, j] - old[i, j]
            adjoints[i, size] -= curvature[i, j] * shift[j]
    _under_wider_prior(adjoints, added, room.large[2], size)


@subroutine
def _smooth_family(nodes: Nodes, room: Room, found: Results, first: int, stop: int) -> None:
    """Means are here shifts from those of the first pass, and so is each cell's in `room`."""
    shift, covariance, moved, size = (
        room.vectors[0],
        room.small[0],
        room.vectors[1],
        len(room.small[0]),
    )
    adjoints, room.means[0, :] = room.large[1], 0.0
    for cell in range(first, stop):
        _copy(room.means[cell - first], room.covariances[cell - first], shift, covariance)
        for node in range(nodes.starts[cell], nodes.starts[cell + 1]):
            place = node - nodes.starts[first]
            _times(room.jacobians[place], shift, moved)
            _transform(room.jacobians[place], covariance, room.small[2], covariance)
            _add(covariance, room.noises[place])
            _copy(moved, covariance, shift, covariance)
            for signal in range(found.innovations.shape[1]):
                innovation, row = found.innovations[node, signal], room.gradients[place, signal]
                if not math.isnan(innovation):
                    unexpected = innovation
                    for i in range(size):
                        unexpected -= row[i] * shift[i]
                        shift[i] -= room.gains[place, signal, i] * innovation
                    _update(shift, covariance, row, moved, unexpected)
            later = room.node_slopes[place], room.node_curvatures[place]
            _adjoints_under(room, *later, room.node_covariances[place], shift, covariance)
            _transform(covariance, adjoints, room.small[1], room.small[2])
            _times(covariance, adjoints[:, size], moved)
            for i in range(size):
                found.means[node, i] = room.node_means[place, i] + shift[i] + moved[i]
                found.variances[node, i] = covariance[i, i] - room.small[2, i, i]
        if nodes.daughters[cell, 0] >= 0:
            _divide_knowing_sisters(nodes, room, cell, first)


@subroutine
def _divide_knowing_sisters(nodes: Nodes, room: Room, cell: int, first: int) -> None:
    size, joint, shifts = len(room.small[0]), room.large[0], room.vectors[1]
    _times(room.division_jacobians[cell - first], room.vectors[0], shifts)
    _transform(room.division_jacobians[cell - first], room.small[0], room.large[1], joint)
    _add(joint, room.division_noises[cell - first])
    adjoints = room.large[1]
    # Both sisters' first priors are needed, so the new ones wait until both are known.
    for side in range(2):
        own, other = side * size, (1 - side) * size
        shift, covariance = room.vectors[2 + side], room.small[3 + side]
        _copy(shifts[own:], joint[own:, own:], shift, covariance)
        if nodes.daughters[cell, 1 - side] >= 0:
            sister, cross = (
                nodes.daughters[cell, 1 - side] - first,
                joint[own:, other:][:size, :size],
            )
            known = room.slopes[sister], room.curvatures[sister], room.covariances[sister]
            _adjoints_under(room, *known, shifts[other:], joint[other:, other:])
            _transform(cross, adjoints, room.small[1], room.small[2])
            for i in range(size):
                for j in range(size):
                    shift[i] += cross[i, j] * adjoints[j, size]
                    covariance[i, j] -= room.small[2, i, j]
    for side in range(2):
        if nodes.daughters[cell, side] >= 0:
            own = nodes.daughters[cell, side] - first
            _copy(
                room.vectors[2 + side], room.small[3 + side], room.means[own], room.covariances[own]
            )
