"""What a report says of the state of the data: suspect cells, faults and edits."""

from ...lineage import LineageTree, analysis
from ...lineage.tree.description import counted
from .blocks import Block, Notes, Table, Text

_MOST_SHOWN = 12


class StateOfData:
    def __init__(self, tree: LineageTree) -> None:
        self.suspects = found = analysis.check(tree)
        self.findings: list[str] = []
        self.blocks: list[Block] = [Notes(tree.edits)]
        if tree.source is None:
            self.suspects = found[:0]
            return
        kinds = ", ".join(f"{n:,} × {kind}" for kind, n in found["kind"].value_counts().items())
        self.findings = [
            f"{len(found):,} of {counted(len(tree), 'cell')} look like errors of "
            "tracking, and count "
            f"in every figure: {kinds}."
            if len(found)
            else "No cell looks like an error of tracking."
        ]
        rows = [
            [str(r.label), str(r.kind), f"{r.time:.6g}", str(r.reason)] for r in found.itertuples()
        ]
        if rows:
            self.blocks += [
                Text(
                    "To cut these out, run “cellkin check FILE -o clean.h5”. The tree "
                    "marks each with ×."
                ),
                Table("suspects", ["Id", "Kind", "Time", "Reason"], rows[:_MOST_SHOWN], found),
                Notes([f"The first {_MOST_SHOWN} are shown."] if rows[_MOST_SHOWN:] else []),
            ]
        self.blocks.append(Notes(tree.source.listed_problems()))
