"""Find and open users' files, with clear errors."""

import codecs
import errno
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from ..lineage.support.errors import FileError, excerpt
from .signals import outside_callbacks

PathLike: TypeAlias = str | os.PathLike[str]

_SHARING_VIOLATIONS = (32, 33)

# The files that the running command may not replace, and the identity of what it has put there.
new_files: dict[Path, tuple[int, int] | None] = {}


def existing(path: PathLike) -> Path:
    with naming(path):
        if not (found := Path(path).expanduser()).exists():
            raise FileError(f"{path}: no such file. Check the name and the folder.")
    return found


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """For looking at a path, which fails if the system cannot take its name."""
    try:
        if "\0" in os.fspath(path):
            raise FileError(f"{excerpt(path)} holds a null character. Give another name.")
        yield
    except FileError:
        raise
    except OSError as error:
        shown = excerpt(os.fspath(path))
        raise FileError(
            f"{shown} cannot be used ({cause_of(error)}). {remedy_for(error)}"
        ) from None


def check_writable(path: PathLike, *, replace: bool = True) -> Path:
    """Fail now, and not after the work is done. Without `replace`, the file must stay new."""
    with naming(path):
        target = Path(os.path.realpath(Path(path).expanduser()))
        if target.is_dir():
            raise FileError(f"{path} is a folder. Give the name of a file.")
        if target.exists() and not target.is_file():
            raise FileError(f"{path} is not a regular file. Give the name of one.")
        if target.exists() and not replace:
            raise FileError(f"{path} exists. Give another name, or replace it with --force.")
        if not target.parent.is_dir():
            raise FileError(f"{path}: there is no folder {Path(path).parent}. Create it first.")
        if not os.access(target if target.exists() else target.parent, os.W_OK):
            raise FileError(
                f"{path} cannot be written. Choose another place, or allow writing there."
            )
    if not replace:
        new_files[target] = None
    return target


def remedy_for(error: OSError) -> str:
    if error.errno == errno.ENAMETOOLONG:
        return "Give a shorter name."
    is_full = errno.errorcode.get(error.errno or 0) in ("ENOSPC", "EDQUOT", "EFBIG")
    return "Free some space, or choose another place." if is_full else "Choose another place."


def cause_of(error: OSError) -> str:
    return os.strerror(error.errno) if error.errno else " ".join(str(error).split())


def is_locked(error: OSError, path: PathLike) -> bool:
    """Windows reports a file that is open elsewhere as one that may not be read."""
    return (
        getattr(error, "winerror", None) in _SHARING_VIOLATIONS
        or error.errno in (errno.EAGAIN, errno.EBUSY)
        or (isinstance(error, PermissionError) and os.access(path, os.R_OK))
        or bool(
            re.search("unable to lock|already open|locking flag|code=3[23]|errno = 11", str(error))
        )
    )


def unreadable(path: PathLike, error: OSError) -> FileError:
    if is_locked(error, path):
        return FileError(f"{path} is locked: another program has it open. Close it there.")
    return FileError(f"{path} cannot be read ({cause_of(error)}). Check its name and permissions.")


@contextmanager
def reading_hdf5(path: Path) -> Iterator[Any]:
    """It takes no lock, unless this process has the file open already, and HDF5 insists on that."""
    import h5py

    with outside_callbacks():
        for locking in (False, None, "best-effort", True):
            try:
                file = h5py.File(path, "r", locking=locking, rdcc_nbytes=0, rdcc_nslots=1)
                break
            except OSError as error:
                if locking is True or not re.search("lock.* flag", str(error)):
                    raise
        with file:
            if file.mode != "r":
                raise FileError(
                    f"{path} is locked: this program has it open for writing. Close it."
                )
            yield file


def read_bytes(path: PathLike, most: int) -> bytes:
    try:
        with existing(path).open("rb") as file:
            # Asking for no more than is there spares a copy. A pipe reports no size.
            content = file.read(min(os.fstat(file.fileno()).st_size or most, most + 1))
    except FileError:
        raise
    except OSError as error:
        raise unreadable(path, error) from None
    if len(content) > most:
        raise FileError(
            f"{path} is larger than {most / 1e6:g} MB. Check that it is the right file."
        )
    return content


def marked_encoding(start: bytes) -> str | None:
    """The Unicode encoding that the first bytes of a text file give away."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if start.startswith(codecs.BOM_UTF8):
        return "utf-8-sig"
    if len(start) >= 2 and (start[0] == 0) != (start[1] == 0):
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return None


def first_bytes(path: Path) -> bytes:
    """Enough to tell a file's format. A folder has none."""
    if path.is_dir():
        return b""
    try:
        with path.open("rb") as file:
            return file.read(4096)
    except OSError as error:
        raise unreadable(path, error) from None
