"""Model files, in TOML. docs/models.md describes them."""

import tomllib
from pathlib import Path

from ..lineage import FileError, Model, ModelError
from .files import PathLike, marked_encoding, read_bytes
from .model_data import from_data

MAX_BYTES = 10_000_000


def load_model(path: PathLike) -> Model:
    """Read a model file. Its expressions are parsed, and never run as code."""
    text = _text(read_bytes(path, MAX_BYTES), path)
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ModelError(
            f"{path}: not valid TOML: {error}. Put text, expressions and Greek names in "
            "straight quotes, and write decimals with a point."
        ) from None
    try:
        if not data:
            raise ModelError("the file is empty. List at least [species] and [[reactions]].")
        return from_data({"name": Path(path).stem, **data})
    except ModelError as error:
        joint = "," if str(error).startswith("reaction ") else ":"
        raise ModelError(f"{path}{joint} {error}") from None


def _text(content: bytes, path: PathLike) -> str:
    try:
        text = content.decode(marked_encoding(content) or "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise FileError(
            f"{path}, line {line}: this is not UTF-8 text. If it is a model file, save it as UTF-8."
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")
