"""What became of each cell, from a column of fates or of flags for death."""

from itertools import islice

import numpy as np
import pandas as pd

from ....lineage import FileError
from ....lineage.measured.tracks import UNSTATED
from ....lineage.model.fate import Fate
from ....lineage.support.columns import Column
from .. import names
from .sheet import Sheet

_SPELLINGS = {
    Fate.DIED: "died dead death dies die dying killed lysed lysis lyse lysing apoptosis apoptotic "
    "necrosis necrotic celldeath",
    Fate.DIVIDED: "divided division divides divide dividing div mitosis mitotic split",
    Fate.LOST: "lost exit exited left leaves out outofframe outofview outoffield leftfield "
    "washedout disappeared disappear pruned lostfromview losttrack",
    Fate.ALIVE: "alive live living viable survived survives survivor end endofmovie movieend eod",
    # The end of the movie tells the rest. An arrested cell is one that is not seen to divide.
    UNSTATED: "censored unknown none nan na arrested arrest senescent senescence quiescent dormant "
    "nondividing undivided growing",
}
_FATES = {word: int(fate) for fate, words in _SPELLINGS.items() for word in words.split()}
_FLAGS = {"true": 1, "yes": 1, "y": 1, "t": 1, "x": 1, "false": 0, "no": 0, "n": 0, "f": 0}
_MOST_SHOWN = 6


def fates_of_rows(sheet: Sheet) -> Column | None:
    """None if no column tells. Flags for death count beside a column of other fates."""
    if not (columns := _columns(sheet)):
        return None
    first, *others = (_fates_in(sheet, column) for column in columns)
    return np.where(np.any(np.equal(others, Fate.DIED), axis=0), Fate.DIED, first)


def _columns(sheet: Sheet) -> list[str]:
    """A vague name, such as `status`, counts only if its column speaks of death."""
    named = [column] if (column := sheet.find("fate")) else []
    if sheet.options.fate or "fate" in sheet.dialect.columns:
        return named

    def unique(*roles: str) -> list[str]:
        found = (column for role in roles for column in names.candidates(sheet.columns, role))
        return [column for column in found if sheet.columns.count(column) == 1]

    flags = [column for column in unique("death", "life") if column not in sheet.taken]
    vague = (c for c in unique("perhaps_fate") if Fate.DIED in map(_fate, sheet.table[c].unique()))
    return named + flags[:1] or list(islice(vague, 1))


def _fates_in(sheet: Sheet, column: str) -> Column:
    """Blank rows, and those whose word is unknown, are UNSTATED."""
    codes, values = pd.factorize(sheet.take("fate", column))
    flags = [_flag(value) for value in values]
    plain = names.plain(column)
    is_flag = sheet.options.fate or plain in (*names.ROLES["death"], *names.ROLES["life"])
    if is_flag and plain not in names.ROLES["fate"] and set(flags) <= {0, 1}:
        dead = 0 if plain in names.ROLES["life"] else 1
        fates = [Fate.DIED if flag == dead else UNSTATED for flag in flags]
        sheet.findings.notes.append(f"A cell with {dead} or {bool(dead)} in {column} has died.")
    else:
        read = [_fate(value) for value in values]
        _report_unknown(sheet, column, [v for v, f in zip(values, read, strict=True) if f is None])
        # Beside "dead" alone, "alive" is a state in each frame, and says nothing of a track's end.
        is_state = {Fate.DIVIDED, Fate.LOST}.isdisjoint(
            read
        ) and "fate" not in sheet.dialect.columns
        unstated = [Fate.ALIVE] if is_state else []
        fates = [UNSTATED if fate is None or fate in unstated else fate for fate in read]
    return np.array([*fates, UNSTATED], np.int64)[codes]


def _fate(value: object) -> int | None:
    word = names.plain(str(value))
    return _FATES.get(word) if word else UNSTATED


def _flag(value: object) -> float | None:
    word = str(value).strip().casefold()
    try:
        return float(_FLAGS.get(word, word or 0))
    except ValueError:
        return None


def _report_unknown(sheet: Sheet, column: str, unknown: list[object]) -> None:
    if not unknown:
        return
    shown = [str(value)[:40] for value in unknown[:_MOST_SHOWN]]
    if sheet.options.fate and all(_flag(value) is not None for value in unknown):
        raise FileError(
            f"{sheet.findings.name}: {column} holds the codes {', '.join(shown)}, which differ "
            "between labs. Write died, divided, lost or alive, or name a column with 1 for a death."
        )
    kind = f"value of {column} other than divided, died, lost or alive, so no death is read from it"
    sheet.findings.problem(kind, shown)
