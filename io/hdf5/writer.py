"""Save a tree."""

import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import attrs
import h5py
import numpy as np

from ...lineage import LineageTree, OptionError
from ...lineage.columns import Column, Tables
from ..files import PathLike, replacing
from ..model_data import to_data
from . import FORMAT_NAME, FORMAT_VERSION
from .names import to_path

_ROWS_PER_CHUNK = 2**15


def save(tree: LineageTree, path: PathLike) -> None:
    """Write a tree with all that it takes to repeat its run.

    An existing file is replaced, but only once the new one is whole and on disk.
    """
    if not isinstance(tree, LineageTree):
        raise OptionError(f"the first argument is a {type(tree).__name__}. Write save(tree, path).")
    with writing(path) as file:
        append(file, tree._tables)
        write_provenance(file, tree)


class _Draft(io.FileIO):
    """Keeps a failed write from HDF5, which would crash the process on closing the file."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        left = memoryview(data).cast("B")
        size = len(left)
        try:
            while left and not self.failure:
                left = left[super().write(left) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0


@contextmanager
def writing(path: PathLike) -> Iterator[Any]:
    with replacing(path) as name, _Draft(name, "w+") as draft:
        try:
            # The format of HDF5 1.8 checksums its metadata, and any MATLAB or R reads it.
            with h5py.File(draft, "w", libver=("v108", "v108"), track_order=True) as file:
                file.attrs["format"] = np.bytes_(FORMAT_NAME)
                file.attrs["format_version"] = FORMAT_VERSION
                yield file
        finally:
            if draft.failure:
                raise draft.failure


def append(file: Any, tables: Tables) -> None:
    for name, table in tables.items():
        for key, values in table.items():
            path = f"{name}/{to_path(key)}"
            dataset = file[path] if path in file else _new_dataset(file, path, values)
            start = len(dataset)
            dataset.resize((start + len(values),))
            dataset[start:] = values


def _new_dataset(file: Any, path: str, values: Column) -> Any:
    *groups, name = path.split("/")
    for part in groups:
        file = file[part] if part in file else file.create_group(part, track_order=True)
    return file.create_dataset(
        name,
        shape=(0,),
        maxshape=(None,),
        dtype=values.dtype,
        chunks=(_ROWS_PER_CHUNK,),
        compression="gzip",
        compression_opts=1,
        shuffle=True,
        fletcher32=True,
    )


def write_provenance(file: Any, tree: LineageTree) -> None:
    provenance = {
        "model": to_data(tree.model),
        "settings": tree.settings and attrs.asdict(tree.settings),
        "source": to_data(tree.source),
        "versions": dict(tree.versions),
        "columns": {name: list(table) for name, table in tree._tables.items()},
    }
    text = json.dumps(provenance).encode()
    file.create_dataset("provenance", data=[text], dtype=f"S{len(text)}", fletcher32=True)
