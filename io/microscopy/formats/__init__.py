"""A file for each tracker's format, which gives what `Format` lists, and its line in `_FORMATS`."""

from importlib import import_module
from typing import Protocol, cast

from ....lineage import LineageTree
from ..containers.tracker_file import TrackerFile

# The first that recognises a file reads it. Those that are no table come first.
_FORMATS = (
    "geff",
    "btrack",
    "supersegger",
    "schnitzcells",
    "trackmate_xml",
    "graphml",
    "moma_text",
    "newick",
    "nested_json",
    "refused",
    "cellkin_table",
    "trackmate_csv",
    "mastodon",
    "lineage_mapper",
    "ctc",
    "cellprofiler",
    "cell_acdc",
    "bacmman",
    "ilastik",
    "moma_table",
    "plain_table",
    "lab_table",
)


class Format(Protocol):
    """A format of several files also has `is_companion(file)`, true of all but the main one.

    One that other files in a folder could be taken for has `IS_GUESS`, and is sought there last.
    """

    NAME: str

    def recognises(self, file: TrackerFile) -> bool: ...

    def read(self, file: TrackerFile) -> LineageTree: ...


def format_named(name: str) -> Format:
    return cast(Format, import_module(f"{__name__}.{name}"))


def format_of(file: TrackerFile, may_guess: bool = True) -> Format | None:
    formats = (f for f in map(format_named, _FORMATS) if may_guess or not hasattr(f, "IS_GUESS"))
    return next((found for found in formats if found.recognises(file)), None)
