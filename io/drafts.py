"""Write a file so that a failure loses neither it nor the one that it replaces."""

import glob
import itertools
import os
import secrets
import shutil
import socket
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from ..lineage.support.errors import FileError
from .files import PathLike, cause_of, check_writable, new_files, remedy_for
from .signals import honour_signal, outside_callbacks, postponing_signals


class NotReplaced(FileError):
    """A result is whole, but lies at `kept`."""

    kept: Path


class NotWritten(FileError):
    """Writing failed, with this `cause` and `remedy`."""

    cause: str
    remedy: str


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a draft to write. It takes the place of `path` only when it is whole and on disk."""
    target = check_writable(path)
    with drafting(path) as draft:
        with outside_callbacks():
            yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        try:
            if target in new_files:
                _put_new(draft, target)
                return
            if target.exists() and (mode := target.stat().st_mode) != draft.stat().st_mode:
                draft.chmod(mode)
            draft.replace(target)
        except OSError as error:
            raise not_replaced(path, draft, error) from None


def _put_new(draft: Path, target: Path) -> None:
    """Another program may have made the file meanwhile. Only our own checkpoint may be replaced."""
    identity = _identity(draft)
    try:
        # Unlike a rename, this fails if the name is taken.
        os.link(draft, target)
    except OSError:
        if os.path.lexists(target) and _identity(target) != new_files[target]:
            raise FileExistsError from None
        draft.replace(target)
    new_files[target] = identity


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


@contextmanager
def replacing_folder(path: PathLike) -> Iterator[Path]:
    """As `replacing`. No folder can be renamed onto another, so the earlier steps aside."""
    # zarr writes on threads of its own, which an interruption would leave running.
    with postponing_signals():
        yield from _replacing_folder(path)


def _replacing_folder(path: PathLike) -> Iterator[Path]:
    target = Path(path).expanduser().resolve()
    draft, earlier = (
        target.with_name(f".{secrets.token_hex(4)}.{name}{target.suffix or '.geff'}")
        for name in ("part", "earlier")
    )
    try:
        yield draft
        honour_signal()
    except BaseException as error:
        shutil.rmtree(draft, ignore_errors=True)
        if isinstance(error, OSError):
            raise FileError(
                f"{path} could not be written ({error}). Choose another place."
            ) from None
        raise
    try:
        if target.exists() and target in new_files:
            raise FileExistsError
        if target.exists():
            target.rename(earlier)
        draft.replace(target)
    except OSError as error:
        with suppress(OSError):
            earlier.rename(target)
        raise not_replaced(path, draft, error, earlier if earlier.exists() else None) from None
    with suppress(OSError):
        shutil.rmtree(earlier) if earlier.is_dir() else earlier.unlink()


@contextmanager
def drafting(path: PathLike) -> Iterator[Path]:
    """Yield a hidden name beside `path`, under which only a whole result is ever left."""
    target = check_writable(path)
    start = os.fsencode(target.name)[:100].decode(errors="ignore")
    prefix = f".{start}.{zlib.crc32(socket.gethostname().encode()):08x}-"
    _remove_abandoned(target.parent, prefix)
    draft = target.with_name(f"{prefix}{os.getpid()}-{secrets.token_hex(4)}.part")
    is_kept = False
    try:
        yield draft
    except FileError as error:
        is_kept = isinstance(error, NotReplaced) and error.kept == draft
        raise
    except OSError as error:
        cause, remedy = f"{path} could not be written ({cause_of(error)})", remedy_for(error)
        failure = NotWritten(f"{cause}, and any earlier file is unchanged. {remedy}")
        failure.cause, failure.remedy = cause, remedy
        raise failure from error
    finally:
        with suppress(OSError):
            if is_kept:
                draft.with_suffix(".keep").touch()
            else:
                draft.unlink()


def _remove_abandoned(folder: Path, prefix: str) -> None:
    """The drafts of this machine's processes that were killed."""
    with suppress(OSError):
        for draft in folder.glob(f"{glob.escape(prefix)}*-*.part"):
            process = draft.name[len(prefix) :].partition("-")[0]
            is_dead = process.isdecimal() and not psutil.pid_exists(int(process))
            if is_dead and draft.is_file() and not draft.with_suffix(".keep").exists():
                draft.unlink()


def not_replaced(
    path: PathLike, draft: Path, error: OSError, earlier: Path | None = None
) -> NotReplaced:
    """Give a finished draft a name that shows, if any rename is allowed."""
    target, kept = Path(os.path.realpath(Path(path).expanduser())), draft
    names = (target.with_stem(f"{target.stem}.new{number or ''}") for number in itertools.count())
    with suppress(OSError):
        kept = draft.rename(next(name for name in names if not os.path.lexists(name)))
    state = f"now lies at {earlier}" if earlier else "is unchanged"
    refusal = NotReplaced(
        f"{path} could not be replaced ({cause_of(error)}), and {state}. The new one is {kept}. "
        "Close any program that has the old one open, and rename the new one."
    )
    if isinstance(error, FileExistsError):
        refusal = NotReplaced(
            f"another program made {path} meanwhile, and it is unchanged. This result is {kept}."
        )
    refusal.kept = kept
    return refusal
