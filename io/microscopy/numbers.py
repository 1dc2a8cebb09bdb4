"""Numbers and ids as spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...lineage.support.columns import Column
from ...lineage.support.errors import FileError, excerpt

MISSING = frozenset(
    ["", "-", "--", "–", "—", "?", "na", "n/a", "n.a.", "#n/a", "nan", "none", "null"]
)

_NUMBER = re.compile(r"[-+−]?(?:\d[\d.,' \u00a0\u202f]*|[.,]\d+)(?:[eE][-+]?\d+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def is_grouped(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in _GROUPED.values())


def decimal_mark(fields: Iterable[str]) -> str | None:
    """The mark that some field can only be using for decimals, if just one of the two is."""
    marks = set()
    for field in filter(is_number, fields):
        mark = max(".,", key=field.rfind)
        if field.count(mark) == 1 and not _GROUPED[mark].fullmatch(field):
            marks.add(mark)
    return marks.pop() if len(marks) == 1 else None


def _tidy(value: object) -> str:
    text = unicodedata.normalize("NFKC", str(value)).replace("−", "-").replace("\u200b", "")
    return re.sub(r"^'(?=[-=+@])", "", text.strip())


def numbers(
    column: "pd.Series[Any]", decimal: str | None, file: str, strict: bool = True
) -> Column:
    """Floats, with NaN for what is missing or infinite. Unless `strict`, words are missing too."""
    if column.dtype.kind in "iufb":
        values = column.to_numpy(float, na_value=np.nan)
        has_infinity = column.dtype.kind == "f" and np.isinf(values).any()
        return np.where(np.isinf(values), np.nan, values) if has_infinity else values
    codes, distinct = pd.factorize(column)
    texts = [_tidy(value) for value in distinct]
    decimal = decimal or decimal_mark(texts)
    parsed = np.full(len(texts) + 1, np.nan)
    for index, (text, value) in enumerate(zip(texts, distinct, strict=True)):
        try:
            parsed[index] = value if isinstance(value, float | int) else _parsed(text, decimal)
        except (ValueError, OverflowError) as error:
            if strict or is_number(text):
                line = column.index[int(np.argmax(codes == index))]
                raise FileError(
                    f"{file}, line {line}, column {excerpt(column.name)}: {excerpt(text)} {error}"
                ) from None
    return np.where(np.isinf(parsed), np.nan, parsed)[codes]


def _parsed(text: str, decimal: str | None) -> float:
    if text.lower() in MISSING or text.lower().lstrip("+-") in ("inf", "infinity"):
        return np.nan
    if not is_number(text):
        raise ValueError("is not a number. Give a plain one, and times as the time elapsed.")
    if decimal is None and "," in text:
        raise ValueError("has a comma for decimals or for thousands. Say which with --decimal.")
    whole, mark, fraction = re.sub("[ ']", "", text).partition(decimal or ".")
    other = "." if decimal == "," else ","
    if re.search("[.,]", fraction) or (other in whole and not _GROUPED[other].fullmatch(whole)):
        raise ValueError(
            f"does not use {decimal or '.'!r} for decimals as the rest do. Correct it."
        )
    return float(whole.replace(other, "") + "." * bool(mark) + fraction)


def identifiers(*columns: "pd.Series[Any]") -> tuple[list[Column], Column]:
    """Number the ids in these columns alike, with -1 for none. Also returns the ids themselves.

    The ids 12, 12.0 and "12 " are one. Those of the first column get the lowest numbers.
    """
    are_numbers = all(len(column) and column.dtype.kind in "if" for column in columns)
    if are_numbers and (dense := _dense_identifiers([column.to_numpy() for column in columns])):
        return dense
    factorized = list(map(_factorized, columns))
    distinct = [values for _, values in factorized]
    if all(v.dtype.kind in "iu" or (v.dtype.kind == "f" and _are_whole(v)) for v in distinct):
        known = np.concatenate([values.astype(np.int64) for values in distinct])
    else:
        # Where 1, 01 and 001 are all cells, as in binary lineage names, the zeros matter.
        keeps_zeros = len(set(map(identifier, distinct[0]))) < len(
            {identifier(v, True) for v in distinct[0]}
        )
        known = np.array(
            [identifier(v, keeps_zeros) for values in distinct for v in values], object
        )
    shared, labels = pd.factorize(known)
    if labels.dtype == object and all(
        re.fullmatch("0|-?[1-9][0-9]{0,17}", text) for text in labels
    ):
        labels = labels.astype(np.int64)
    parts = np.split(shared, np.cumsum([len(values) for values in distinct])[:-1])
    return [
        np.append(p, -1).take(codes) for p, (codes, _) in zip(parts, factorized, strict=True)
    ], labels


def _dense_identifiers(columns: list[Column]) -> tuple[list[Column], Column] | None:
    """Ids are usually a dense range, for which a table is several times as fast as hashing."""
    if any(values.dtype.kind not in "if" for values in columns):
        return None
    low = float(np.fmin.reduce([np.fmin.reduce(values) for values in columns]))
    high = float(np.fmax.reduce([np.fmax.reduce(values) for values in columns]))
    if not (high - low < 2**16 + 4 * len(columns[0]) and abs(high) < 2**52) or low % 1 or high % 1:
        return None
    code = np.full(int(high - low) + 2, -1)
    codes, labels = list[Column](), np.empty(0, np.int64)
    for values in columns:
        if values.dtype.kind == "f":
            filled = np.fmax(values, low - 1, dtype=float)
            if not np.array_equal(values := filled.astype(np.int64), filled):
                return None
        places = np.subtract(values, int(low) - 1, dtype=np.int64)
        is_new = np.zeros(len(code), bool)
        is_new[places] = True
        new = np.flatnonzero(is_new[1:] & (code[1:] < 0))
        code[new + 1] = len(labels) + np.arange(len(new))
        labels = np.append(labels, new + int(low))
        is_unbroken = not codes and len(new) == places.max() - places.min() + 1
        codes.append(
            np.subtract(places, new[0] + 1, out=places) if is_unbroken else code.take(places)
        )
    return codes, labels


def _factorized(column: "pd.Series[Any]") -> tuple[Column, Column]:
    codes, distinct = pd.factorize(column, sort=column.dtype.kind in "iuf")
    return codes, distinct.to_numpy()


def _are_whole(values: Column) -> bool:
    return bool(np.all((np.abs(values) < 2**53) & (values == np.round(values))))


def identifier(value: object, keeps_zeros: bool = False) -> str | None:
    text = _tidy(value)
    if text.lower() in MISSING:
        return None
    whole = re.fullmatch(r"\+?(-?)([0-9]+)(?:[.,]0+)?", text)
    if not whole:
        return text
    return whole[1] + (whole[2] if keeps_zeros else whole[2].lstrip("0") or "0")
