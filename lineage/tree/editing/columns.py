"""Add columns, and rename columns and channels."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cellkin.lineage.support.checks import choice
from cellkin.lineage.support.columns import Column, Tables, group, rows
from cellkin.lineage.support.errors import OptionError, excerpt

from ..data import TreeData
from ..provenance import Edits
from ..schema import type_of
from .lookup import Lookup
from .queries import Query
from .selecting import in_order_of_rows


def with_column(
    data: TreeData, edits: Edits, name: str, values: Any, of: str | None
) -> tuple[Tables, Edits]:
    lookup, is_outcome, how = Lookup(data), False, "given values"
    _require_free(lookup, name)
    if of is not None:
        choice(of, "value of `of`", ("cells", "samples"), error=OptionError)
    is_uncorrected = False
    if isinstance(values, str):
        how, read = values, {"cells": lookup.of_cell}.get(of or "", lookup.of_sample)
        names = Query(values, lambda name: _first_row(lookup, name)).names
        of = of or ("samples" if names & lookup.of_samples.keys() else "cells")
        values = Query(values, lookup.of_cell if of == "cells" else read).value
        is_outcome = not names.isdisjoint([*lookup.outcomes, *edits.outcomes])
        is_uncorrected = of == "cells" and not names.isdisjoint(
            [*lookup.of_frames, *edits.uncorrected]
        )
    elif isinstance(values, Mapping):
        of, values = "cells", _by_label(lookup.of_cell("label"), values)
    sizes = {"cells": rows(data.cells), "samples": rows(data.traces)}
    if of is None:
        of = "samples" if np.shape(values) == (sizes["samples"],) != (sizes["cells"],) else "cells"
    if np.shape(values) not in ((), (sizes[of],)):
        raise OptionError(
            f"{name} has {np.size(values):,} values. Give one for each of the {sizes['cells']:,} "
            f"cells, or of the {sizes['samples']:,} samples."
        )
    column = np.broadcast_to(stored(in_order_of_rows(values, sizes[of])), sizes[of]).copy()
    tables = {
        table: {key: x for key, x in columns.items() if key != f"user/{name}"}
        for table, columns in data.tables.items()
    }
    tables["cells" if of == "cells" else "traces"][f"user/{name}"] = column
    added, outcomes, uncorrected = (
        (*(n for n in listed if n != name), *([name] if is_one else []))
        for listed, is_one in zip(edits[1:4], (True, is_outcome, is_uncorrected), strict=True)
    )
    edits = edits._replace(added=added, outcomes=outcomes, uncorrected=uncorrected)
    return tables, edits.then(f"Gave {of} the column {name}, from {how}.")


def _first_row(lookup: Lookup, name: str) -> Column:
    """Enough to tell which columns an expression reads."""
    return (lookup.of_cell if name in lookup.of_cells else lookup.of_sample)(name)[:0]


def stored(values: Any) -> Column:
    """As floats with NaN for what is missing, or as UTF-8 that is then empty."""
    if isinstance(values, np.ndarray) and values.dtype.kind == "S":
        return np.atleast_1d(values)
    series = pd.Series(values if np.ndim(values) else [np.asarray(values).item()]).infer_objects()
    if series.dtype.kind in "iu" and not series.hasnans:
        return series.to_numpy(np.int64)
    if series.dtype.kind in "iufb":
        numbers = series.to_numpy(float, na_value=np.nan)
        return np.where(np.isinf(numbers), np.nan, numbers)
    codes, distinct = pd.factorize(series)
    if all(isinstance(value, int | float | np.number | np.bool_) for value in distinct):
        return np.asarray(np.array([*distinct, np.nan], float)[codes])
    texts = [str(value).encode(errors="replace") for value in distinct]
    return np.asarray(np.array([*texts, b""], "S")[codes])


def _by_label(labels: Column, values: Mapping[Any, Any]) -> Any:
    texts = pd.Series(np.char.decode(labels.astype("S"), errors="replace"))
    given = {str(label): value for label, value in values.items()}
    if unknown := given.keys() - set(texts):
        raise OptionError(f"no cell has the id {excerpt(min(unknown))}. Ids look like {texts[0]}.")
    return texts.map(given)


def _require_free(lookup: Lookup, name: object) -> None:
    if not isinstance(name, str) or not name.strip() or not name.isprintable() or "@" in name:
        raise OptionError(f"{excerpt(name)} cannot name a column. Give some text, with no @.")
    if lookup.is_taken(name):
        raise OptionError(f"this tree has a {name} already. Give another name.")


def renamed(data: TreeData, edits: Edits, given: Mapping[Any, str]) -> tuple[Tables, Edits]:
    if not isinstance(given, Mapping):
        raise OptionError('rename maps old names to new ones, as in {"fluo1": "gfp"}.')
    own = [*data.species, *group(data.cells, "user"), *group(data.traces, "user")]
    known = [name for name in own if name not in data.unscaled]
    names = {
        choice(str(old), "column", known, error=OptionError): new for old, new in given.items()
    }
    for new in (new for new in names.values() if new not in names):
        _require_free(Lookup(data), new)
    if len({names.get(name, name) for name in own}) < len(own):
        raise OptionError("two columns would have one name. Give each its own.")

    def new_key(table: str, key: str) -> str:
        prefix, slash, name = key.partition("/")
        is_named = prefix == "user" or type_of(table, key).unit == "amount"
        return prefix + slash + names.get(name, name) if is_named else key

    tables = {t: {new_key(t, key): x for key, x in c.items()} for t, c in data.tables.items()}
    added, outcomes, uncorrected = (tuple(names.get(n, n) for n in each) for each in edits[1:4])
    step = f"Renamed {', '.join(f'{old} to {new}' for old, new in names.items())}."
    return tables, edits._replace(added=added, outcomes=outcomes, uncorrected=uncorrected).then(
        step
    )
