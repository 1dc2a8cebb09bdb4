"""Newick: a node for each cell."""

import re
from collections import Counter

from ...lineage import LineageTree
from ...lineage.tree import data_of
from ...lineage.tree.dataframes import decoded
from ...lineage.tree.links import link_counts
from ..drafts import replacing
from ..files import PathLike


def write_newick(tree: LineageTree, path: PathLike) -> None:
    """A line for each founder. Branch lengths are lifetimes."""
    data = data_of(tree)
    starts, children = (values.tolist() for values in data.children)
    lives, names = data.lifetimes.tolist(), _names(tree)
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        for founder in tree.founders.tolist():
            stack: list[int | str] = [";\n", founder]
            while stack:
                if isinstance(item := stack.pop(), str):
                    file.write(item)
                    continue
                stack.append(f"{names[item]}:{lives[item]!r}")
                if daughters := children[starts[item] : starts[item + 1]]:
                    between = [part for cell in reversed(daughters) for part in (cell, ",")]
                    stack += [")", *between[:-1], "("]


def _names(tree: LineageTree) -> list[str]:
    """A measured cell's label, and otherwise its number.

    Readers take a number at an inner node for its support, so there it follows `cell_`.
    """
    data = data_of(tree)
    labels = decoded(data.cells["label"]).tolist() if tree.source else range(len(tree))
    names, uses = [], Counter[str]()
    for label, daughters in zip(map(str, labels), link_counts(data.cells["parent"]), strict=True):
        uses[label] += 1
        name = " ".join(label.splitlines()) + f"-{uses[label]}" * (uses[label] > 1)
        name = name.replace("'", "’")  # ete3 cannot read a quote inside quotes.
        name = f"cell_{name}" if daughters and _is_number(name) else name
        names.append(name if re.fullmatch(r"[\w./+-]+", name) else f"'{name}'")
    return names


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
