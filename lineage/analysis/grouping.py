"""Run an analysis for each group of cells, or for each replicate, and gather the results."""

import inspect
import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial, wraps
from typing import Any, ParamSpec, TypeAlias, TypeVar, cast

import numpy as np
import pandas as pd
from scipy import special

from cellkin.lineage.support.errors import OptionError, warn
from cellkin.lineage.tree import LineageTree, data_of
from cellkin.lineage.tree.dataframes import decoded
from cellkin.lineage.tree.editing.lookup import Lookup
from cellkin.lineage.tree.editing.selecting import biased_by, outcomes_in, with_selection

from .inference.confidence import Estimate
from .inference.replicates import over_replicates
from .inference.sample import joined

By: TypeAlias = str | None
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_MOST_GROUPS = 1000
_COUNTS = ("cells", "pairs", "events", "peaks", "lineages", "samples")
_SHARES = ("share", "divided", "died", "neither", "sisters_alike", "cumulative")
_NOT_NEGATIVE = ("density", "cv", "strength")


def groups(tree: LineageTree, column: str) -> Iterator[tuple[str, LineageTree]]:
    """Each value of a column of cells, in order, and the tree in which its cells count."""
    data, edits = data_of(tree), tree._edits
    values = (lookup := Lookup(data)).of_cell(column)
    is_known = values != b"" if values.dtype.kind == "S" else ~np.isnan(values)
    if missing := int(np.sum(data.is_selected & ~is_known)):
        warn(f"{missing:,} cells have no {column}, and are in no group.")
    counts = data.is_selected & is_known
    # Most cells have their founder's, which spares sorting them all.
    founders = data.cells["founder"]
    is_new = (values != values[founders]) | ~counts[founders] | (data.cells["parent"] < 0)
    distinct = np.unique(values[counts & is_new])
    if not 0 < len(distinct) <= _MOST_GROUPS:
        raise OptionError(
            f"{column} has {len(distinct):,} values. Give a column with up to {_MOST_GROUPS:,}."
        )
    outcomes = outcomes_in(lookup, edits, tree._provenance, data.has_samples)
    edits = biased_by(edits, [column] if column in outcomes else [])
    for value, shown in zip(distinct, decoded(distinct), strict=True):
        name = f"{shown:.15g}" if isinstance(shown, float) else str(shown)
        step = f"Selected the cells whose {column} is {name}."
        yield name, tree._edited(with_selection(data, counts & (values == value)), edits.then(step))


def with_replicate(tree: LineageTree, column: str | None) -> LineageTree:
    """The same cells. Every analysis of them takes this column as `replicate`."""
    if column == tree._replicate:
        return tree
    twin = object.__new__(LineageTree)
    vars(twin).update(vars(tree), _replicate=column)
    return twin


class _Replicates(dict[str, dict[str, LineageTree]]):
    """Those of one tree, by column. A report asks for them many times."""


def replicates(tree: LineageTree, column: str) -> dict[str, LineageTree]:
    known = data_of(tree).derived.setdefault(_Replicates, _Replicates())
    if column not in known:
        known[column] = dict(groups(with_replicate(tree, None), column))
    found: dict[str, LineageTree] = known[column]
    return found


def of_each(
    trees: Mapping[str, LineageTree], analyse: Callable[[LineageTree], Result]
) -> dict[str, Result]:
    """One that cannot be analysed is left out with a warning, unless none can."""
    found, failures = {}, {}
    for name, tree in trees.items():
        try:
            found[name] = analyse(tree)
        except OptionError as error:
            failures[name] = error
    if not found:
        raise next(iter(failures.values()))
    for name, failure in failures.items():
        warn(f"{name} is left out, as {failure}")
    return found


def by_groups(function: Callable[Arguments, pd.DataFrame]) -> Callable[Arguments, pd.DataFrame]:
    """Serves the keywords `by` and `replicate` of an analysis, which itself ignores them.

    Where its rows depend on the tree, the result's `attrs["rows"]` has the keywords that fix them.
    """
    signature = inspect.signature(function)
    plain = cast("Callable[..., pd.DataFrame]", function)

    @wraps(function)
    def served(*arguments: Any, **keywords: Any) -> pd.DataFrame:
        given = signature.bind(*arguments, **keywords).arguments
        tree, by, replicate = given.pop("tree"), given.pop("by", None), given.pop("replicate", None)
        data_of(tree)
        given = {k: list(x) if isinstance(x, Iterator) else x for k, x in given.items()}
        replicate = replicate or tree._replicate
        analyse = partial(plain, **given)
        if replicate is not None:
            has_rows = not {"at", "lags", "bins"}.isdisjoint(signature.parameters)
            analyse = partial(_over_replicates, analyse, replicate, has_rows)
        if by is None:
            return analyse(tree)
        return stacked(by, of_each(dict(groups(tree, by)), analyse))

    # With `__wrapped__`, a sweep whose measure calls this function would get another fingerprint.
    del served.__wrapped__
    served.__signature__ = signature  # type: ignore[attr-defined]
    return served


def stacked(by: str, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    first = next(iter(tables.values()))
    name = f"{by}_" if by in first or by == first.index.name else by
    is_numbered = isinstance(first.index, pd.RangeIndex)
    table = pd.concat(tables.values(), ignore_index=is_numbered)
    table.insert(0, name, np.repeat(list(tables), list(map(len, tables.values()))))
    table.attrs = {**first.attrs, "by": name}
    return table


def _over_replicates(
    analyse: Callable[..., pd.DataFrame], column: str, has_rows: bool, tree: LineageTree
) -> pd.DataFrame:
    if has_rows:
        analyse = partial(analyse, **analyse(with_replicate(tree, None)).attrs.get("rows", {}))
    return mean_table(list(of_each(replicates(tree, column), analyse).values()), column)


def mean_table(tables: list[pd.DataFrame], column: str) -> pd.DataFrame:
    """Rows are matched by their index, or by the column that `attrs["key"]` names."""
    whole, key = pd.concat(tables), tables[0].attrs.get("key")
    matched = whole.groupby(whole[key].round(9).to_numpy() if key else whole.index, sort=bool(key))
    rows = {name: _mean_row(part, name) for name, part in matched}
    table = pd.DataFrame(rows.values(), pd.Index(list(rows), name=whole.index.name))
    is_numbered = isinstance(tables[0].index, pd.RangeIndex)
    table = table.reset_index(drop=True) if is_numbered else table
    table.attrs = {**tables[0].attrs, "replicate": column}
    return table


def _mean_row(part: pd.DataFrame, row: object) -> dict[str, Any]:
    found: dict[str, Any] = {}
    names, notes, counted = list(part.columns), list[str](), 0
    for place, name in enumerate(names):
        limits = names[place + 1 : place + 3]
        if limits in (["low", "high"], [f"{name}_low", f"{name}_high"]):
            columns = part[[name, *limits, "note"]].itertuples(index=False)
            each = [Estimate(value, low, high, 0, note) for value, low, high, note in columns]
            is_r = name == "r" or str(row).endswith(("_r", "correlation"))
            mean = over_replicates(each, is_r)
            is_share = name in _SHARES or row in _SHARES
            least = 0 if (is_share or name in _NOT_NEGATIVE) and mean.value >= 0 else -math.inf
            low, high = np.clip([mean.low, mean.high], least, 1 if is_share else math.inf)
            found |= dict(zip([name, *limits], [mean.value, low, high], strict=True))
            if not notes:
                first, counted = mean, int(part[name].notna().sum())
            notes.append(mean.note)
        elif name not in found and name != "note":
            values = part[name]
            is_number = values.dtype.kind in "iuf"
            found[name] = (
                values.sum() if name in _COUNTS else values.mean() if is_number else values.iloc[0]
            )
    if "doubling_time" in found:
        found["doubling_time"] = math.log(2) / first.value if first.value > 0 else math.nan
    if "holds" in found:
        with np.errstate(all="ignore"):
            score = np.divide(first.normal.centre, first.normal.error)
        found |= {"holds": bool(first.low > 0), "p": special.stdtr(first.normal.freedom, -score)}
    return found | {"replicates": counted, "note": joined(*notes)}
