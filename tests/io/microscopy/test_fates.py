"""A column of fates, in the forms that labs write."""

import pandas as pd
import pytest

from cellkin import io
from cellkin.lineage import CellkinWarning, FileError

# Cell 1 divides into 2, which dies, and 3, which divides into 4, which is lost, and 5.
SPANS = {1: (0, 0, 2), 2: (1, 3, 4), 3: (1, 3, 5), 4: (3, 6, 7), 5: (3, 6, 9)}
FRAMES = pd.DataFrame(
    [(c, p, t) for c, (p, first, last) in SPANS.items() for t in range(first, last + 1)],
    columns=["cell", "parent", "time"],
)
IS_DOOMED = FRAMES["cell"] == 2
IS_DEATH = IS_DOOMED & (FRAMES["time"] == 4)
FATES = ["divided", "died", "divided", "lost", "alive"]


def fates(table, **options):
    return io.load(table, **options).cells["fate"].tolist()


@pytest.mark.parametrize("rows", [IS_DOOMED, IS_DEATH], ids=["each row", "the last"])
@pytest.mark.parametrize(
    ("name", "dead", "other"),
    [
        ("fate", "died", None),
        ("Cell Fate", " Dead", "alive"),
        ("fate", "APOPTOSIS", "censored"),
        ("outcome", "lysed", ""),
        ("status", "death", "growing"),
        ("death", 1, 0),
        ("is_dead", True, False),
        ("Died", "yes", "no"),
        ("dead", 1.0, None),
        ("alive", 0, 1),
    ],
)
def test_a_death_is_read_in_its_usual_spellings(name, dead, other, rows, tmp_path):
    table = FRAMES.assign(**{name: [dead if row else other for row in rows]})
    table.to_csv(tmp_path / "table.csv", index=False)
    assert fates(table) == fates(tmp_path / "table.csv") == FATES


def test_a_dead_cell_that_stays_in_view_has_still_died():
    corpse = pd.DataFrame({"cell": 2, "parent": 1, "time": range(5, 10), "dead": 1})
    cells = io.load(pd.concat([FRAMES.assign(dead=IS_DEATH * 1), corpse])).cells
    assert cells["fate"].tolist() == FATES
    assert cells["end_time"][1] == 4


def test_flags_for_death_count_beside_a_column_of_other_fates():
    table = FRAMES.assign(fate=FRAMES["cell"].map({1: "divided", 3: "divided"}), dead=IS_DEATH * 1)
    assert fates(table) == FATES


def test_linked_observations_and_a_row_a_cell_have_fates_too():
    table = FRAMES.assign(id=range(1, len(FRAMES) + 1), dead=IS_DEATH)
    last = table.groupby("cell")["id"].max()
    is_first = table["cell"].diff() != 0
    table["previous"] = table["parent"].map(last).where(is_first, table["id"] - 1)
    assert fates(table.drop(columns=["cell", "parent"])) == FATES
    lives = [(c, p, first, last + (c in (1, 3)), c == 2) for c, (p, first, last) in SPANS.items()]
    assert fates(pd.DataFrame(lives, columns=["cell", "parent", "birth", "end", "lysed"])) == FATES


def test_fate_names_any_column(cellkin):
    table = FRAMES.assign(PI=IS_DEATH * 1, ende=IS_DOOMED.map({True: "dead", False: ""}))
    assert "died" not in fates(table)
    assert fates(table, fate="PI") == fates(table, fate="ende") == FATES
    table.to_csv("table.csv", index=False)
    assert cellkin("import table.csv -o tree.h5 --fate PI")[0] == 0
    assert fates("tree.h5") == FATES


def test_unknown_words_and_codes_are_not_guessed():
    with pytest.warns(CellkinWarning, match="no death is read"):
        assert "died" not in fates(FRAMES.assign(fate=IS_DOOMED.map({True: "tot", False: ""})))
    with pytest.raises(FileError, match="codes 1, 2, 3"):
        io.load(FRAMES.assign(code=FRAMES["cell"]), fate="code")
    assert "died" not in fates(FRAMES.assign(status="ok"))
