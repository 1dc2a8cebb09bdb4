"""Keep the sums of the upper bounds, and find the reaction in which a point of their total falls.

A small network has running sums, which its generated code writes all at once. A large one has a
binary tree of sums, so that an event costs only the logarithm of the number of reactions. Node n
has the children 2n and 2n + 1, and the leaves are `cell.upper`.
"""

from cellkin.lineage.jit.decorators import inline, unsigned
from cellkin.lineage.jit.intrinsics import VECTOR_WIDTH, count_at_most, rarely

from .layout import Layout
from .state import Workspace


@inline
def total(layout: Layout, cell: Workspace) -> float:
    return float(cell.stacked[len(layout.reactions)])


@inline
def upper_bound(layout: Layout, cell: Workspace, reaction: int) -> float:
    if not layout.rules.bound:
        return float(cell.upper[reaction])
    return float(cell.stacked[unsigned(reaction) + unsigned(1)] - cell.stacked[reaction])


@inline
def find(layout: Layout, cell: Workspace, target: float) -> tuple[int, float]:
    """The reaction whose upper bound holds `target`, and how far up in it that lies."""
    if rarely(not layout.rules.bound):
        return _descend(cell, target)
    reaction, start = count_at_most(cell.stacked, 1, target), 1 + VECTOR_WIDTH
    while rarely(start < len(layout.reactions)):
        reaction += count_at_most(cell.stacked, start, target)
        start += VECTOR_WIDTH
    return reaction, target - cell.stacked[reaction]


@inline
def _descend(cell: Workspace, target: float) -> tuple[int, float]:
    node = 1
    while node < len(cell.upper):
        left, right = cell.sums[unsigned(2 * node)], cell.sums[unsigned(2 * node + 1)]
        # Rounding must not lead into a part whose bounds are all 0, such as the padding.
        goes_right = (target >= left) & (right > 0)
        node, target = 2 * node + goes_right, target - left * goes_right
    return unsigned(node - len(cell.upper)), target


@inline
def sum_above(layout: Layout, cell: Workspace, reaction: int) -> None:
    """Take in a large network's new bound for one reaction."""
    node = len(cell.upper) + reaction
    running = cell.sums[node]
    while node > 1:
        running += cell.sums[unsigned(node ^ 1)]
        node >>= 1
        cell.sums[unsigned(node)] = running
    _set_total(layout, cell, running)


@inline
def sum_all(layout: Layout, cell: Workspace) -> None:
    for node in range(len(cell.upper) - 1, 0, -1):
        cell.sums[node] = cell.sums[2 * node] + cell.sums[2 * node + 1]
    _set_total(layout, cell, cell.sums[1])


@inline
def _set_total(layout: Layout, cell: Workspace, root: float) -> None:
    # Adding 0 turns -0 into 0. Else the wait would be minus infinity.
    cell.stacked[len(layout.reactions)] = root + 0.0
