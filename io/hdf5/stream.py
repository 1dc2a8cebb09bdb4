"""The file that HDF5 writes to. No exception may leave these methods, not even Ctrl-C."""

import io
from typing import Any


class Stream(io.FileIO):
    """Keeps a failed write from HDF5, which would crash the process on closing the file."""

    failure: Exception | None = None

    def write(self, data: Any) -> int:
        left = memoryview(data).cast("B")
        size = len(left)
        try:
            while left and not self.failure:
                left = left[super().write(left) :]
        except (OSError, MemoryError) as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except (OSError, MemoryError) as error:
            self.failure = self.failure or error
            return size or 0
