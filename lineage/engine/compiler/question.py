"""Where a question to a user's rule holds each part of a cell. `kernel/own_rules.py` asks it."""

from collections.abc import Sequence

from cellkin.lineage.model.model import Model

from ..kernel.own_rules import Entry

# numpy's `binomial_t` has 17 words.
SCRATCH = 24


class QuestionLayout:
    """Its attributes are the first entries of the parts that follow the counts."""

    def __init__(self, model: Model, columns: int, varying: Sequence[str]) -> None:
        self.own = Entry.COUNTS + columns
        self.daughter = self.own + len(varying)
        self.nominal = self.daughter + len(varying)
        self.scratch = self.nominal + len(model.parameters)
        self.size = self.scratch + SCRATCH
