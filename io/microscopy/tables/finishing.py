"""Say what was taken from a table, and turn mean fluorescence into totals, which a tree holds."""

import numpy as np

from ....lineage import FileError, LineageTree
from ....lineage.measured.findings import Findings
from ....lineage.support.columns import Table
from ....lineage.tree import data_of
from .sheet import Sheet

_IDS = ("cell", "observation", "parent", "previous")
_CHECKED_SAMPLES = 1_000_000


def finished(sheet: Sheet, tree: LineageTree) -> LineageTree:
    findings, tables = sheet.findings, data_of(tree).tables
    taken = sorted(sheet.taken.items(), key=lambda pair: pair[1] not in _IDS)
    notes = ["Took " + ", ".join(f"{role} = {name}" for name, role in taken) + "."]
    if sheet.frame_interval:
        notes.append(f"Times are multiplied by {sheet.frame_interval:g}.")
    if unused := [name for name in sheet.columns if name not in sheet.taken]:
        more = f" and {len(unused) - 30:,} more" * (len(unused) > 30)
        notes.append(f"Left out the columns {', '.join(unused[:30])}{more}.")
    findings.notes[:0] = notes
    _note_halvings(tables["traces"], findings)
    for name, stated in sheet.kinds.items():
        kind = stated or _inferred_kind(tree, name, findings)
        if kind == "mean" and not np.all(np.isnan(tables["cells"]["birth_volume"])):
            findings.notes.append(f"The amount of {name} is its mean times the size.")
            for table, timepoint in (("traces", ""), ("cells", "birth_"), ("cells", "end_")):
                key, size = f"{timepoint}amount/{name}", tables[table][f"{timepoint}volume"]
                tables[table][key] = tables[table][key] * size
    return LineageTree(tables, source=findings.source())


def _note_halvings(traces: Table, findings: Findings) -> None:
    """A division whose other daughter was not tracked leaves only a lasting fall in size."""
    cell, size = traces["cell"][:_CHECKED_SAMPLES], traces["volume"][:_CHECKED_SAMPLES]
    before, after = np.minimum(size[:-3], size[1:-2]), np.maximum(size[2:-1], size[3:])
    if count := np.sum((cell[:-3] == cell[3:]) & (after < 0.7 * before)):
        findings.notes.append(
            f"In {'at least ' * (len(cell) == _CHECKED_SAMPLES)}{count:,} places a cell's size "
            "halves and stays so, with no division. If divisions were missed, cycles are too long."
        )


def _inferred_kind(tree: LineageTree, name: str, findings: Findings) -> str:
    cells = data_of(tree).cells
    with np.errstate(all="ignore"):
        ratios = cells[f"birth_amount/{name}"] / cells[f"end_amount/{name}"][cells["parent"]]
    ratios = ratios[data_of(tree).is_born & np.isfinite(ratios)]
    if not len(ratios):
        # Other files of the same tree may have told.
        kind = findings.channel_kinds.setdefault(name, "") or "total"
        findings.notes.append(f"{name} is taken as a {kind}; see --fluorescence.")
        return kind
    kept = np.median(ratios)
    kind = findings.channel_kinds[name] = "total" if kept < 0.75 else "mean"
    if 0.68 < kept < 0.82:
        raise FileError(
            f"{findings.name}: a daughter has {kept:.0%} of its mother's {name}, which "
            "fits neither a total nor a mean. Say which it is with --fluorescence."
        )
    findings.notes.append(
        f"{name} is taken as a {kind}, since a daughter has {kept:.0%} of its mother's; "
        "see --fluorescence."
    )
    return kind
