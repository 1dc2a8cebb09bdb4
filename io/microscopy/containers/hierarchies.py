"""Check an HDF5 file from another program before it is read."""

from pathlib import Path
from typing import Any

from ....lineage.support.errors import FileError
from ...files import reading_hdf5
from .archives import require_small


def is_foreign(path: Path) -> bool:
    """Whether it is a whole HDF5 file that cellkin did not write."""

    try:
        with reading_hdf5(path) as file:
            return "format_version" not in file.attrs and "provenance" not in file
    except Exception:  # The reader of saved trees says what is wrong with it.
        return False


def require_self_contained(file: Any, name: str) -> None:
    """It may not make us read another file, or more than fits."""
    import h5py

    size, seen, groups = 0, {file.id}, [file]
    for group in groups:
        for key in group:
            is_linked = not isinstance(group.get(key, getlink=True), h5py.HardLink)
            item = None if is_linked else group[key]
            if is_linked or (isinstance(item, h5py.Dataset) and (item.is_virtual or item.external)):
                raise FileError(f"{name} links to data elsewhere, at {key!r}. Save it whole.")
            if isinstance(item, h5py.Dataset):
                size += item.nbytes
            elif isinstance(item, h5py.Group) and item.id not in seen:
                seen.add(item.id)
                groups.append(item)
    require_small(size / 4, name)
