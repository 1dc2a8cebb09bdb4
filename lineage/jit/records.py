"""Named fields for compiled code: an annotated class stands for a numpy record type."""

from functools import cache
from typing import Any, ClassVar, Self, TypeAlias, cast, get_args

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Words: TypeAlias = NDArray[np.uint64]
Records: TypeAlias = Any

_CACHE_LINE = 128


class Record:
    """Subclasses only declare fields. Their instances are numpy records, changed in place.

    A field `Annotated[Floats, 3]` holds three floats.
    """

    dtype: ClassVar[np.dtype[Any]]

    def __init_subclass__(cls) -> None:
        if taken := cls.__annotations__.keys() & dir(np.record):
            raise TypeError(f"outside compiled code, numpy's attributes would hide {taken}")
        fields = [(name, _dtype(kind)) for name, kind in cls.__annotations__.items()]
        cls.dtype = np.dtype((np.record, np.dtype(fields, align=True)))

    @classmethod
    def new(cls, **fields: Any) -> Self:
        record = isolated(1, cls.dtype)[0]
        for name, value in fields.items():
            record[name] = value
        return cast(Self, record)

    @classmethod
    def table(cls, rows: list[dict[str, Any]]) -> Records:
        table = np.zeros(len(rows), cls.dtype)
        for record, row in zip(table, rows, strict=True):
            for name, value in row.items():
                record[name] = value
        return table


@cache
def _dtype(kind: Any) -> np.dtype[Any]:
    if get_args(kind):
        array, length = get_args(kind)
        return np.dtype((np.uint64 if array == Words else np.float64, length))
    return np.dtype({int: np.int64, float: np.float64}.get(kind, kind))


def isolated(length: int, dtype: Any) -> Any:
    """Zeros that share no cache line with another thread's data."""
    margin = -(-_CACHE_LINE // np.dtype(dtype).itemsize)
    return np.zeros(length + 2 * margin, dtype)[margin : margin + length]


def enlarged(array: NDArray[Any], rows: int) -> NDArray[Any]:
    """`array` with room for at least this many rows."""
    if rows <= len(array):
        return array
    larger = np.empty((max(rows, 2 * len(array)), *array.shape[1:]), array.dtype)
    as_bytes(larger[: len(array)])[...] = as_bytes(np.ascontiguousarray(array))
    return larger


def as_bytes(records: NDArray[Any]) -> NDArray[np.uint8]:
    """For copying: numpy copies records field by field, at a fraction of the speed."""
    return records.reshape(-1).view(np.uint8)


def taken_records(records: NDArray[Any], rows: NDArray[Any]) -> NDArray[Any]:
    """A copy of these rows, made as bytes."""
    matrix = as_bytes(records).reshape(len(records), records.itemsize)
    return matrix.take(rows, axis=0).reshape(-1).view(records.dtype)
