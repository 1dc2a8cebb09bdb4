"""Say what was taken from a table, and turn mean fluorescence into totals, which a tree holds."""

import numpy as np

from ....lineage import FileError, LineageTree
from ....lineage.measured.findings import Findings, as_text
from ....lineage.measured.suspects import halvings, specks
from ....lineage.support.columns import rows
from ....lineage.tree import data_of
from ....lineage.tree.data import TreeData
from .other_columns import add_other_columns
from .sheet import Sheet

_IDS = ("cell", "observation", "parent", "previous")
_CHECKED_SAMPLES = 1_000_000


def finished(sheet: Sheet, tree: LineageTree) -> LineageTree:
    findings, tables = sheet.findings, data_of(tree).tables
    taken = sorted(sheet.taken.items(), key=lambda pair: pair[1] not in _IDS)
    taken = [pair for pair in taken if not pair[0].endswith("(made)")]
    notes = ["Took " + ", ".join(f"{role} = {name}" for name, role in taken) + "."] if taken else []
    if sheet.frame_interval:
        notes.append(f"Times are multiplied by {sheet.frame_interval:g}.")
    kept, left_out = add_other_columns(sheet, tables)
    for verb, listed in ("Kept the other columns", kept), ("Left out the columns", left_out):
        more = f" and {len(listed) - 30:,} more" if len(listed) > 30 else ""
        notes += [f"{verb} {', '.join(listed[:30])}{more}."] if listed else []
    findings.notes[:0] = notes
    _note_suspects(data_of(tree), findings)
    for name, stated in sheet.kinds.items():
        kind = stated or _inferred_kind(tree, name, findings)
        if kind == "mean" and not np.all(np.isnan(tables["cells"]["birth_volume"])):
            findings.notes.append(f"The amount of {name} is its mean times the size.")
            for table, timepoint in (("traces", ""), ("cells", "birth_"), ("cells", "end_")):
                key, size = f"{timepoint}amount/{name}", tables[table][f"{timepoint}volume"]
                tables[table][key] = tables[table][key] * size
    return LineageTree(tables, source=findings.source())


def _note_suspects(data: TreeData, findings: Findings) -> None:
    labels = data.cells["label"]
    if count := len(halvings(data, _CHECKED_SAMPLES)):
        findings.notes.append(
            f"In {'at least ' * (rows(data.traces) > _CHECKED_SAMPLES)}{count:,} places "
            "a cell's size "
            "halves and stays so, with no division. If divisions were missed, cycles are too long. "
            "See 'cellkin check'."
        )
    if len(found := specks(data)):
        named = ", ".join(map(as_text, labels[found[:8]])) + (", ..." if len(found) > 8 else "")
        findings.notes.append(f"These daughters may be specks: {named}. See 'cellkin check'.")
        # One of a twentieth of the usual size is not even a minicell.
        sure = found[
            data.cells["birth_volume"][found] < np.nanmedian(data.cells["birth_volume"]) / 20
        ]
        findings.problem("speck as a daughter, which makes a false division", labels[sure])


def _inferred_kind(tree: LineageTree, name: str, findings: Findings) -> str:
    cells = data_of(tree).cells
    with np.errstate(all="ignore"):
        ratios = cells[f"birth_amount/{name}"] / cells[f"end_amount/{name}"][cells["parent"]]
    ratios = ratios[data_of(tree).is_daughter & np.isfinite(ratios)]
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
