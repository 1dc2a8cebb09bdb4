"""The columns of a table in a file. Each open dataset costs memory, so only some stay open."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from ...lineage.support.memory import require_memory

# Of each dataset. HDF5's default number of slots alone would take 64 kB.
CHUNK_CACHE = {"rdcc_nbytes": 2**20, "rdcc_nslots": 11}
_MOST_OPEN = 256
# Measured. HDF5's cache of metadata has stopped growing by this many columns.
_BYTES_PER_COLUMN, _MOST_CACHED = 30_000, 2_000


class Columns(Mapping[str, Any]):
    """`opened` gives the dataset of a key."""

    def __init__(self, opened: Callable[[str], Any], keys: Iterable[str] = ()) -> None:
        self._opened, self._datasets = opened, dict.fromkeys(keys)
        self._open_count = 0

    def __getitem__(self, key: str) -> Any:
        if (dataset := self._datasets[key]) is None:
            self[key] = dataset = self._opened(key)
        return dataset

    def __setitem__(self, key: str, dataset: Any) -> None:
        is_open = self._datasets.setdefault(key, None) is not None
        if is_open or self._open_count < _MOST_OPEN:
            self._datasets[key] = dataset
            self._open_count += not is_open

    def __contains__(self, key: object) -> bool:
        return key in self._datasets

    def __iter__(self) -> Iterator[str]:
        return iter(self._datasets)

    def __len__(self) -> int:
        return len(self._datasets)


def require_room_for_columns(count: int) -> None:
    """HDF5 crashes where it runs out of memory, so that must not happen."""
    needed, what = min(count, _MOST_CACHED) * _BYTES_PER_COLUMN, f"a file of {count:,} columns"
    require_memory(needed, what, "Free some, or allow more.", beside_used=True)
