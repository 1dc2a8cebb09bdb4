"""MATLAB's files of every version, through pymatreader."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ....lineage.support.columns import Column
from ....lineage.support.errors import FileError
from ...files import reading_hdf5
from .archives import require_small
from .hierarchies import require_self_contained


def read_matlab(path: Path, name: str) -> dict[str, Any]:
    """The variables. An array of structs is a dict with a list for each field."""
    import h5py
    from pymatreader import read_mat
    from scipy.io import whosmat

    try:
        if h5py.is_hdf5(path):
            with reading_hdf5(path) as file:
                require_self_contained(file, name)
        else:
            sizes = (8 * np.prod(shape, dtype=float) for _, shape, _ in whosmat(str(path)))
            require_small(max(path.stat().st_size, sum(sizes) / 4), name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of classes and functions, which no reader needs
            return dict(read_mat(path))
    except FileError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200]
        raise FileError(f"{name} is a damaged MATLAB file ({cause}). Save it again.") from None


def vector(value: Any) -> Column:
    """MATLAB stores whole numbers in the fewest bytes, and a single one is no array."""
    return np.asarray(value, float).ravel()
