"""Tell the user of the faults in a tracker's output, and stop where they suggest a misreading."""

import numpy as np

from ...lineage import FileError, LineageTree
from ...lineage.measured.findings import Findings
from ...lineage.support.errors import warn
from ...lineage.tree import data_of


def with_warning(tree: LineageTree) -> LineageTree:
    if tree.source and tree.source.problems:
        warn(f"{tree.source.name} has faults. " + ". ".join(tree.source.listed_problems()))
    return tree


def suspicion(tree: LineageTree, findings: Findings) -> str:
    """Why no tracker is likely to have meant this tree, if so."""
    data, links, loose = data_of(tree), findings.links, findings.loose_links
    if loose >= 3 and not links:
        return f"none of its {loose:,} links leads to an id in the file"
    if links >= 3 and findings.cut_links > links / 2:
        return f"{min(findings.cut_links, links):,} of its {links:,} links would be cut as errors"
    parents = data.cells["parent"]
    children, born = int(np.sum(parents >= 0)), int(data.is_daughter.sum())
    undivided = len(np.unique(parents[(parents >= 0) & ~data.is_daughter]))
    if born < children / 2 and undivided >= (3 if born else 2):
        some = f"only {born:,}" if born else "none"
        return f"{children:,} cells have a mother, but {some} would come from a division"
    return ""


def implausible(findings: Findings, why: str, remedy: str | None = None) -> FileError:
    faults = "".join(f" {line}." for line in findings.source().listed_problems()[:3])
    advice = (
        f"It makes sense with {remedy} so give that if it is what you mean."
        if remedy
        else "Check that its ids, parents and times belong together."
    )
    return FileError(
        f"{findings.name} is probably misread: {why}.{faults} {advice} "
        "To take it as it is, give --keep-faults."
    )
