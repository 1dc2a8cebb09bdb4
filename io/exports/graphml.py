"""GraphML: a node for each cell."""

import json
import math
import re
from itertools import chain

from ...lineage import LineageTree, OptionError
from ..drafts import replacing
from ..files import PathLike
from .annotations import cell_table, units_of


def write_graphml(tree: LineageTree, path: PathLike) -> None:
    import networkx as nx

    units = units_of(tree)
    cells = cell_table(tree).iloc[:, : -len(units) or None]
    words = (cells[name].unique() for name in cells if cells[name].dtype.kind == "O")
    texts = [*cells, *chain.from_iterable(words), *units.values()]
    if re.search("[\x00-\x08\x0b\x0c\x0e-\x1f]", "".join(map(str, texts))):
        raise OptionError("a name holds a control character, which XML cannot. Export CSV.")
    graph = tree.graph.copy()
    if "label" in cells and "label" not in graph.nodes[0]:
        nx.set_node_attributes(graph, dict(enumerate(cells["label"].tolist())), "label")
    graph.graph |= {"columns": json.dumps(list(cells.columns[1:])), **units}
    # Java's readers refuse `nan` and `inf`, and GraphML shows a missing value by its absence.
    for values in graph.nodes.values():
        for name in [n for n, v in values.items() if isinstance(v, float) and not math.isfinite(v)]:
            del values[name]
    with replacing(path) as draft, draft.open("wb") as file:
        nx.write_graphml_xml(graph, file, named_key_ids=False)
