"""The units that a heading, a file or the user states."""

import re
import unicodedata

from ...lineage.support.errors import OptionError
from .names import plain

_TIMES = {
    "µs": "[uμ]s|microseconds?",
    "ms": "ms|msec|milliseconds?",
    "s": "s|secs?|seconds?",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
    "d": "days?",
    "frames": "frames?",
}
_LENGTHS = {
    "µm": "[uμ]m|microns?|micromet(?:er|re)s?",
    "nm": "nm|nanomet(?:er|re)s?",
    "pixel": "px|pxl|pixels?|vox|voxels?",
}
_VOLUMES = {"fL": "fl|femtolit(?:er|re)s?", "pL": "pl|picolit(?:er|re)s?"}
_POWERS = {"2": "²", "3": "³"}


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d", unicodedata.normalize("NFKC", text).casefold())


def _first(words: list[str], units: dict[str, str]) -> str:
    found = (unit for word in words for unit, form in units.items() if re.fullmatch(form, word))
    return next(found, "")


def is_unit(text: str) -> bool:
    words = [word for word in _words(text) if word not in _POWERS]
    return len(words) == 1 and bool(_first(words, _TIMES | _LENGTHS | _VOLUMES))


def time_unit(heading: str) -> str:
    words = _words(re.sub("(?i)^t(?=min|sec|hr|hour)", "t ", heading))
    if plain(heading) in ("slice", "timestep"):
        return "frames"
    start = int(plain(heading) not in ("hours", "minutes", "seconds"))
    return "frames" if "frame" in plain(heading) else _first(words[start:], _TIMES)


def length_unit(heading: str) -> str:
    return _first(_words(heading)[1:], _LENGTHS)


def size_unit(heading: str) -> str:
    """An area "in microns" is in square ones."""
    words = _words(heading)
    if not (length := length_unit(heading)):
        return _first(words[1:], _VOLUMES)
    implied = "3" if "vol" in plain(heading) else "2" if "area" in plain(heading) else ""
    return length + _POWERS.get(words[-1] if words[-1] in _POWERS else implied, "")


def settled(kind: str, stated: str, given: str | None, file: str) -> str:
    """The user's unit, in its usual spelling, if the file does not contradict it."""
    if not given:
        return stated
    is_simple = re.fullmatch(r"[^\W\d]+ ?\^?[23²³]?", given.strip())
    read = time_unit if kind == "time" else size_unit
    unit = (is_simple and read(f"{kind} {given}")) or given.strip()
    if stated and stated != unit:
        remedy = "Give --frame-interval too." if stated == "frames" else f"Drop --{kind}-unit."
        raise OptionError(
            f"{file} has its {kind}s in {stated}, and a unit converts nothing. {remedy}"
        )
    return unit
