"""Newick, in a file of its own or in a column of a table. Branch lengths are lifetimes."""

import re
from typing import Any, cast

import pandas as pd

from ....lineage import FileError
from ....lineage.measured.findings import Findings
from ....lineage.support.errors import excerpt
from ..tables.sheet import Sheet
from .linked import CELL, PARENT, Linked

LENGTH, TREE, _LABEL = "branch length", "tree number", "node name"
_TOKEN = re.compile(r"\[[^\]]*\]|'(?:[^']|'')*'|[(),;:]|[^\s\[(),;:']+(?: +[^\s\[(),;:']+)*|\S")
_NOTE = "Descent is read from Newick, with branch lengths as lifetimes."


def is_newick(text: object) -> bool:
    return isinstance(text, str) and bool(re.match(r"\s*(?:\[[^\]]*\]\s*)?\([^\n]*[,):]", text))


def read(sheet: Sheet) -> Linked | None:
    """Each row is a family, whose cells all get the row's other columns."""
    for column in (c for c in sheet.columns if sheet.columns.count(c) == 1):
        texts = sheet.table[column].dropna()
        if texts.dtype.kind == "O" and any(
            is_newick(x) and re.search("[:;]", x) for x in texts[:50]
        ):
            trees = [
                nodes_of(text, sheet.findings.name).assign(**{TREE: cast(int, line)})
                for line, text in texts.items()
            ]
            nodes = pd.concat(trees, ignore_index=True)
            others = sheet.table.drop(columns=column).loc[nodes[TREE]].reset_index(drop=True)
            return linked(
                pd.concat([nodes, others.drop(columns=list(nodes), errors="ignore")], axis=1)
            )
    return None


def linked(nodes: pd.DataFrame) -> Linked:
    """Each tree is a movie of its own, since Newick does not say when its founder was born."""
    has_lengths = nodes[LENGTH].notna().any()
    roles = {"cell": CELL, "time": None, "birth": None, "end": None, "label": _LABEL}
    roles |= {"duration": LENGTH if has_lengths else None}
    return Linked(nodes.set_axis(range(1, len(nodes) + 1)), roles, [TREE], _NOTE, [LENGTH, TREE])


def without_root(nodes: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """A root with more than two children, or one called virtual, only gathers the founders."""
    is_no_cell = nodes[CELL].map(nodes[PARENT].value_counts()) > 2
    if _LABEL in nodes:
        is_no_cell |= nodes[_LABEL].str.contains("(?i)virtual|dummy|artificial")
    is_root = ~nodes[PARENT].isin(nodes[CELL]) & is_no_cell & nodes[CELL].isin(nodes[PARENT])
    if not is_root.any():
        return nodes
    findings.notes.append("A root that is no cell is left out, and its children are founders.")
    nodes = nodes[~is_root]
    return nodes.assign(**{PARENT: nodes[PARENT].where(nodes[PARENT].isin(nodes[CELL]), -1)})


def nodes_of(text: str, file: str) -> pd.DataFrame:
    """A row for each node of each tree. It uses no recursion, so a tree may be of any depth."""
    nodes: list[dict[str, Any]] = []
    above: list[int] = []
    tree, node, is_length = 1, None, False

    def new() -> dict[str, Any]:
        nodes.append({CELL: len(nodes) + 1, PARENT: above[-1] if above else None, TREE: tree})
        return nodes[-1]

    for token in _TOKEN.findall(text):
        is_bad = token in "]'[" or (token in "),") > bool(above) or (token == ";" and above)
        if is_bad or (token == "(" and node is not None):
            raise FileError(
                f"{file} is no valid Newick, at a {token!r} in tree {tree}. Save it again."
            )
        if token == "(":
            above.append(new()[CELL])
        elif token in "),":
            node = node or new()
            node, is_length = nodes[above.pop() - 1] if token == ")" else None, False
        elif token == ";":
            tree, node, is_length = tree + (node is not None), None, False
        elif token.startswith("["):
            if node is not None:
                node |= dict(re.findall(r"[&:,]\s*(?!&)(\w+)=([^:,\]]*)", token))
        elif token == ":":
            node, is_length = node or new(), True
        elif is_length:
            (node or {})[LENGTH] = _length(token, file)
        else:
            node = node or new()
            node[_LABEL] = token[1:-1].replace("''", "'") if token[0] == "'" else token
    if above or not nodes:
        raise FileError(f"{file} is no valid Newick: it ends before its tree does. Save it again.")
    table = pd.DataFrame(nodes)
    table = table.reindex(columns=list(dict.fromkeys([*table.columns, _LABEL, LENGTH])))
    # cellkin writes a mother's number so, since other readers would take it for a support.
    labels = (
        table[_LABEL].astype(object).where(table[_LABEL].notna(), "node " + table[CELL].astype(str))
    )
    return table.assign(
        **{
            _LABEL: labels.str.replace(r"^cell_(?=[-+.\d])", "", regex=True).where(
                table[CELL].isin(table[PARENT]), labels
            )
        }
    )


def _length(token: str, file: str) -> float:
    try:
        return float(token)
    except ValueError:
        raise FileError(f"{file}: the branch length {excerpt(token)} is not a number.") from None
