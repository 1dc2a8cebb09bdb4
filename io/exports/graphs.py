"""Newick and GraphML: a node for each cell."""

import re

from ...lineage import LineageTree, OptionError
from ...lineage.tree import data_of
from ..files import PathLike, replacing


def write_newick(tree: LineageTree, path: PathLike) -> None:
    """A line for each founder. Names are cell numbers, and branch lengths are lifetimes."""
    data = data_of(tree)
    starts, children = (values.tolist() for values in data.children)
    lives = data.lifetimes.tolist()
    with replacing(path) as draft, draft.open("w", encoding="ascii", newline="\n") as file:
        for founder in tree.founders.tolist():
            stack: list[int | str] = [";\n", founder]
            while stack:
                if isinstance(item := stack.pop(), str):
                    file.write(item)
                    continue
                stack.append(f"{item}:{lives[item]!r}")
                if daughters := children[starts[item] : starts[item + 1]]:
                    between = [part for cell in reversed(daughters) for part in (cell, ",")]
                    stack += [")", *between[:-1], "("]


def write_graphml(tree: LineageTree, path: PathLike) -> None:
    import networkx as nx

    cells = tree.cells
    if re.search(
        "[\x00-\x08\x0b\x0c\x0e-\x1f]", "".join(map(str, [*cells, *cells.get("label", ())]))
    ):
        raise OptionError("a name holds a control character, which XML cannot. Export CSV.")
    with replacing(path) as draft, draft.open("wb") as file:
        nx.write_graphml_xml(tree.graph, file, named_key_ids=False)
