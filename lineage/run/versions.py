"""The software that a tree records as its maker."""

from functools import cache
from platform import python_version

import numba
import numpy as np

from cellkin.lineage.model.settings import REVISION
from cellkin.lineage.support.errors import OptionError
from cellkin.lineage.support.version import VERSION


def require_same_trees(theirs: dict[str, str], ours: dict[str, str]) -> None:
    """Any cellkin of one revision gives the same trees. numpy and numba decide the draws."""
    for name, parts in (("engine", None), ("numpy", 2), ("numba", 2)):
        if theirs.get(name, "none").split(".")[:parts] != ours[name].split(".")[:parts]:
            raise OptionError(
                f"a worker has {name} {theirs.get(name, 'none')}, and this client {ours[name]}, so "
                "a seed would give other trees there. Install the same versions on both."
            )


def identity() -> dict[str, str]:
    return versions() | {"engine": f"revision {REVISION}"}


@cache
def versions() -> dict[str, str]:
    return {
        "cellkin": VERSION,
        "python": python_version(),
        "numpy": np.__version__,
        "numba": numba.__version__,
    }
