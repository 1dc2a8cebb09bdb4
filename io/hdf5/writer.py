"""Save a tree."""

import json
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import attrs
import h5py
import numpy as np

from ...lineage import LineageTree, OptionError, Settings
from ...lineage.support.columns import Column, Tables, narrowest, rows, taken
from ...lineage.tree import data_of
from ...lineage.tree.description import Extent, extent_of
from ...lineage.tree.schema import type_of
from ..drafts import drafting, replacing
from ..files import PathLike
from ..model_data import to_data
from ..signals import honour_signal, outside_callbacks, postponing_signals
from . import FORMAT_NAME, FORMAT_VERSION, SETTINGS_TABLES
from .columns import CHUNK_CACHE, Columns, require_room_for_columns
from .paths import to_path
from .stream import Stream

_ROWS_PER_CHUNK, _FEWEST_ROWS_PER_CHUNK = 2**15, 2**5
# Each column keeps a chunk in memory, so a wide tree has shorter ones.
_VALUES_IN_CHUNKS = 2**21
_ROWS_PER_WRITE = 2**20  # between which a signal is honoured
_LASTING = {"compression": "gzip", "compression_opts": 1, "fletcher32": True}
_QUICK = {"compression": "lzf"}


@postponing_signals()
def save(tree: LineageTree, path: PathLike) -> None:
    """Write a tree with all that it takes to repeat its run.

    An existing file is replaced, but only once the new one is whole and on disk.
    """
    if not isinstance(tree, LineageTree):
        raise OptionError(f"the first argument is a {type(tree).__name__}. Write save(tree, path).")
    with writing(path) as draft:
        draft.append(data_of(tree).tables)
        draft.write_provenance(tree)


class Draft:
    """A file that is being written."""

    def __init__(self, file: Any, stream: Stream, storage: dict[str, Any]) -> None:
        self._file, self._stream, self._storage = file, stream, storage
        self.datasets: dict[str, Columns] = {}
        self.extent = Extent()
        file.attrs["format"], file.attrs["format_version"] = np.bytes_(FORMAT_NAME), FORMAT_VERSION

    @postponing_signals()
    def append(self, tables: Tables) -> None:
        for name, table in tables.items():
            if name not in self.datasets:
                require_room_for_columns(len(table) + sum(map(len, self.datasets.values())))
            chunk = self._rows_per_chunk(len(table))
            for key, values in table.items():
                # Ids and a user's own numbers may be below -1.
                is_count = type_of(name, key).meaning != "text"
                dataset = self._dataset(
                    name, key, narrowest(values) if is_count else values.dtype, chunk
                )
                _extend(dataset, np.ascontiguousarray(values, dataset.dtype))
                self._require_written()
        self.extent = self.extent.joined(extent_of(tables))

    def without_rows(self) -> Tables:
        return {name: taken(table, slice(0)) for name, table in self.datasets.items()}

    def write_provenance(self, tree: LineageTree) -> None:
        provenance = {
            "model": to_data(tree.model),
            "settings": tree.settings and self._written_settings(tree.settings),
            "interrupted": tree.is_interrupted,
            "source": to_data(tree.source),
            "versions": dict(tree.versions),
            "columns": {name: list(table) for name, table in data_of(tree).tables.items()},
        }
        provenance |= {"edits": tree._edits} if tree.edits else {}
        if tree.model and tree._medium_path:
            self._write_medium(tree.model._in_medium, *tree._medium_path)
        text = json.dumps(provenance).encode()
        self._file.create_dataset("provenance", data=[text], dtype=f"S{len(text)}", fletcher32=True)

    def _written_settings(self, settings: Settings) -> dict[str, Any]:
        """Its tables become datasets, and the provenance lists their columns."""
        tables = {name: getattr(settings, name) for name in SETTINGS_TABLES}
        data = attrs.asdict(settings, filter=lambda field, _: field.name not in tables)
        data = {name: x for name, x in data.items() if x or name not in ("sample_at", "controls")}
        for name, table in tables.items():
            for key, values in (table or {}).items():
                self._write_column(f"{name}/{to_path(key)}", values, len(table))
        return data | {name: list(table) for name, table in tables.items() if table}

    def _write_medium(self, species: Iterable[str], times: Column, counts: Column) -> None:
        named = {f"amount/{name}": column for name, column in zip(species, counts.T, strict=True)}
        for key, values in ({"time": times} | named).items():
            self._write_column(f"medium/{to_path(key)}", values, len(named))

    def _write_column(self, path: str, values: Column, columns: int) -> None:
        chunks = (self._rows_per_chunk(columns),)
        options = {"maxshape": (None,), "chunks": chunks, "shuffle": True, **self._storage}
        self._file.create_dataset(path, data=values, **options)

    @contextmanager
    def for_now(self) -> Iterator[None]:
        """What is written inside is taken back afterwards."""
        lengths, extent = {name: rows(table) for name, table in self.datasets.items()}, self.extent
        try:
            yield
        finally:
            for name in set(self._file) - lengths.keys():
                del self._file[name]
                self.datasets.pop(name, None)
            for name, length in lengths.items():
                for dataset in self.datasets[name].values():
                    dataset.resize((length,))
            self.extent = extent

    def copy_to(self, path: PathLike) -> None:
        self._file.flush()
        self._require_written()
        with replacing(path) as copy:
            shutil.copyfile(self._stream.name, copy)

    def _rows_per_chunk(self, columns: int) -> int:
        """Those of a scratch file are shorter, since it is read in any order."""
        most = _ROWS_PER_CHUNK if self._storage is _LASTING else _ROWS_PER_CHUNK // 8
        return max(min(most, _VALUES_IN_CHUNKS // max(columns, 1)), _FEWEST_ROWS_PER_CHUNK)

    def _require_written(self) -> None:
        if self._stream.failure:
            raise self._stream.failure

    def _dataset(self, name: str, key: str, dtype: Any, chunk: int) -> Any:
        columns = Columns(lambda key: self._file[f"{name}/{to_path(key)}"])
        table, path = self.datasets.setdefault(name, columns), f"{name}/{to_path(key)}"
        dataset = narrow = table.get(key)
        if narrow is None or not np.can_cast(dtype, narrow.dtype):
            if narrow is not None:
                del self._file[path]
            table[key] = dataset = self._file.create_dataset(
                path,
                shape=(0,),
                maxshape=(None,),
                dtype=dtype,
                chunks=(chunk,),
                shuffle=True,
                **self._storage,
            )
            for start in range(0, 0 if narrow is None else len(narrow), _ROWS_PER_CHUNK):
                _extend(dataset, narrow[start : start + _ROWS_PER_CHUNK])  # type: ignore[index]
        return dataset


def _extend(dataset: Any, values: Column) -> None:
    for start in range(0, len(values), _ROWS_PER_WRITE):
        part = values[start : start + _ROWS_PER_WRITE]
        dataset.resize((len(dataset) + len(part),))
        dataset[-len(part) :] = part
        honour_signal()


@contextmanager
def writing(path: PathLike) -> Iterator[Draft]:
    """A draft that takes the place of `path` when it is whole."""
    with replacing(_checked(path)) as name, _opened(name, _LASTING) as draft:
        yield draft


@contextmanager
def scratch(path: PathLike) -> Iterator[Draft]:
    """A draft beside `path` that is only read back, and then deleted."""
    with drafting(_checked(path)) as name, _opened(name, _QUICK) as draft:
        yield draft


def _checked(path: PathLike) -> PathLike:
    if Path(path).suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx"):
        raise OptionError(f"{path} would hold HDF5. Call it .h5, and export a table from that.")
    return path


@contextmanager
def _opened(name: Path, storage: dict[str, Any]) -> Iterator[Draft]:
    with outside_callbacks(), Stream(name, "w+") as stream:
        try:
            # The format of HDF5 1.8 checksums its metadata, and any MATLAB or R reads it.
            with h5py.File(stream, "w", libver=("v108", "v108"), **CHUNK_CACHE) as file:
                yield Draft(file, stream, storage)
        finally:
            if stream.failure:
                raise stream.failure
