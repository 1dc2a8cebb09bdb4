"""A file of Newick trees."""

from pathlib import Path

from ....lineage import LineageTree
from ..containers.tracker_file import TrackerFile, bare_name
from ..descent import newick
from .lab_table import read_linked

NAME = "Newick"
IS_GUESS = True
SUFFIXES = (".nwk", ".newick", ".nw", ".nhx", ".tree", ".tre")


def recognises(file: TrackerFile) -> bool:
    is_named = bool(file.start) and Path(bare_name(file.path)).suffix in SUFFIXES
    return is_named or (newick.is_newick(file.head) and file.text.rstrip().endswith(";"))


def read(file: TrackerFile) -> LineageTree:
    nodes = newick.without_root(newick.nodes_of(file.text, file.name), file.findings)
    return read_linked(newick.linked(nodes), file)
