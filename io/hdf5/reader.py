"""Load a tree, trusting nothing in the file."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import h5py
import numpy as np

from ...lineage import CellkinError, FileError, LineageTree, Model, ModelError, OptionError
from ...lineage.model.medium import MediumPath
from ...lineage.model.run_model import check_founder_states, check_interventions
from ...lineage.model.settings import Settings
from ...lineage.support.columns import Tables
from ...lineage.support.memory import require_memory
from ...lineage.tree.consistency import Inconsistent, check, check_medium
from ...lineage.tree.provenance import Edits
from ...lineage.tree.source import Source
from ..files import PathLike, existing, is_locked, reading_hdf5, unreadable
from ..model_data import from_data, settings_from_data
from ..signals import honour_signal
from . import FORMAT_NAME, FORMAT_VERSION, SETTINGS_TABLES
from .columns import Columns, require_room_for_columns
from .paths import to_path


def read_hdf5(path: PathLike, **part: Any) -> LineageTree:
    """Read a tree that `save` wrote."""
    with opened(path) as file:
        provenance = provenance_of(file)
        return tree_of(_tables(datasets_of(file, provenance), part), provenance, file)


def provenance_of(file: Any) -> dict[str, Any]:
    return dict(json.loads(_dataset(file, "provenance")[0]))


def datasets_of(file: Any, provenance: dict[str, Any]) -> dict[str, Columns]:
    require_room_for_columns(sum(map(len, provenance["columns"].values())))

    def column(table: str, key: str) -> Any:
        return _dataset(file, f"{table}/{to_path(key)}")

    tables = provenance["columns"].items()
    return {name: Columns(partial(column, name), keys) for name, keys in tables}


def tree_of(tables: Tables, provenance: dict[str, Any], file: Any) -> LineageTree:
    try:
        model = provenance["model"] and from_data(provenance["model"])
        settings = provenance["settings"] and _settings(file, provenance["settings"], model)
    except (ModelError, OptionError) as error:
        raise Inconsistent(str(error)) from None
    check(tables, model)
    # Pooled runs have had a medium each, and keep none.
    has_medium = model and model.medium and ("medium" in file or "edits" not in provenance)
    return LineageTree(
        tables,
        model=model,
        settings=settings,
        versions=provenance["versions"],
        source=provenance["source"] and Source(**provenance["source"]),
        is_interrupted=bool(provenance["interrupted"]),
        medium_path=_medium_path(file, model) if has_medium else None,
        edits=Edits.from_data(provenance["edits"]) if "edits" in provenance else None,
    )


def _settings(file: Any, data: dict[str, Any], model: Model) -> Settings:
    tables = {}
    for name in filter(data.get, SETTINGS_TABLES):
        datasets = {key: _dataset(file, f"{name}/{to_path(key)}") for key in data[name]}
        size = sum(dataset.nbytes for dataset in datasets.values())
        require_memory(2.0 * size, f"the {name}", "Use a larger machine.")
        tables[name] = {key: dataset[()] for key, dataset in datasets.items()}
    settings = settings_from_data(data | tables)
    check_founder_states(model, settings.founder_states or {})
    if settings.interventions is not None:
        check_interventions(model, settings.interventions)
    return settings


def _medium_path(file: Any, model: Model) -> MediumPath:
    keys = ("time", *(f"amount/{name}" for name in model._in_medium))
    datasets = [_dataset(file, f"medium/{to_path(key)}") for key in keys]
    require_memory(2.0 * sum(d.nbytes for d in datasets), "the medium", "Use a larger machine.")
    times, *counts = (dataset[()] for dataset in datasets)
    check_medium(*(path := MediumPath(times, np.column_stack(counts))))
    return path


@contextmanager
def opened(path: PathLike) -> Iterator[Any]:
    found = existing(path)
    try:
        if not h5py.is_hdf5(found):
            raise FileError(f"{path} is not an HDF5 file. Give a tree that cellkin saved.")
        with reading_hdf5(found) as file:
            _check_format(file, path)
            yield file
    except (CellkinError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and (
            isinstance(error, PermissionError) or is_locked(error, found)
        ):
            raise unreadable(path, error) from None
        cause = " ".join(str(error).split())[:200]
        raise FileError(
            f"{path} is damaged or cut short ({cause}). Copy it again, or repeat the run."
        ) from error


def _check_format(file: Any, path: PathLike) -> None:
    if _plain(file.attrs.get("format")) != FORMAT_NAME:
        raise FileError(
            f"{path} is an HDF5 file, but no cellkin tree. Give one that cellkin saved."
        )
    version = int(file.attrs["format_version"])
    if version > FORMAT_VERSION:
        raise FileError(
            f"{path} has format version {version}, and this cellkin reads up to "
            f"{FORMAT_VERSION}. Upgrade cellkin."
        )
    if version < 1:
        raise Inconsistent(f"there is no format version {version}")


def _plain(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _tables(datasets: dict[str, Columns], part: dict[str, Any]) -> Tables:
    if part:
        from .partial_reader import read_part

        return read_part(datasets, **part)
    size = sum(dataset.nbytes for table in datasets.values() for dataset in table.values())
    require_memory(size, "this tree", "Load one founder, a range of times or some species.")
    return {name: {key: d[()] for key, d in table.items()} for name, table in datasets.items()}


def _dataset(file: Any, path: str) -> Any:
    """A dataset that lies wholly in this file: a link could make us read any other."""
    honour_signal()
    for part in path.split("/"):
        if not isinstance(file.get(part, getlink=True), h5py.HardLink):
            raise Inconsistent(f"{path} is missing, or is a link")
        file = file[part]
    if file.is_virtual or file.external or file.ndim != 1 or file.dtype.kind not in "iufS":
        raise Inconsistent(f"{path} is not a plain column")
    return file
