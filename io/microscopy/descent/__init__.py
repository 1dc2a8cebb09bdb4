"""A file for each way in which a table tells descent without a column of parents.

Each gives `read(sheet)`: the table with ids and parents, or None if it is not of that form.
"""

from collections.abc import Callable

from ..tables.sheet import Sheet
from . import curves, cycles, daughters, edges, names, newick, roles, trace
from .linked import Linked

# The surest first.
FORMS: dict[str, Callable[[Sheet], Linked | None]] = {
    "edges": edges.read,
    "daughters": daughters.read,
    "newick": newick.read,
    "roles": roles.read,
    "names": names.read,
    "doubling": names.read_doubling,
    "cycles": cycles.read,
    "curves": curves.read,
    "trace": trace.read,
}
