"""Read a table with a row for each founder."""

import pandas as pd

from ..lineage.support.errors import FileError
from .files import PathLike, existing, unreadable


def read_founder_table(path: PathLike) -> pd.DataFrame:
    separator = "\t" if str(path).lower().endswith(".tsv") else ","
    try:
        rows = pd.read_csv(existing(path), sep=separator, header=None, dtype=str)
    except OSError as error:
        raise unreadable(path, error) from None
    except ValueError as error:
        cause = " ".join(str(error).split())[:200]
        raise FileError(
            f"{path} is no table of founders ({cause}). Save it as UTF-8 CSV."
        ) from None
    names = [str(name).strip() for name in rows.iloc[0]]
    if len(set(names)) < len(names):
        raise FileError(f"{path} has two columns of one name. Keep one of them.")
    return rows.iloc[1:].set_axis(names, axis=1)
