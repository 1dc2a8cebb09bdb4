"""What `fit` returns."""

import attrs
import pandas as pd

from cellkin.lineage.model.model import Model
from cellkin.lineage.support.notebook import html_table


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Fit:
    """All but `probabilities` are of the most probable model.

    Attributes:
        parameters: A row for each, with the posterior's median as `estimate`, its 95% interval
            from `low` to `high`, and a `note`. Of two modes, the estimate is the likelier one.
        posterior: Equally likely draws, with a column for each parameter.
        model: With the estimates, under the conditions of the first movie.
        probabilities: Of each model, from equal prior ones.
        checks: For each statistic, its `observed` value, the `predicted` one with the range that
            holds 95% of movies from the posterior, and a `verdict`.
        notes: What was assumed, and every caveat. Those were warnings too.
        simulations: How many were run.
    """

    parameters: pd.DataFrame
    posterior: pd.DataFrame
    model: Model
    probabilities: "pd.Series[float]"
    checks: pd.DataFrame
    notes: tuple[str, ...]
    simulations: int
    seed: int
    _seconds_simulating: float
    _is_cut_short: bool

    def __repr__(self) -> str:
        tables = [
            self.parameters.drop(columns="note"),
            *[self.probabilities] * (len(self.probabilities) > 1),
        ]
        lines = [table.to_string(float_format="{:.4g}".format) for table in tables]  # type: ignore[attr-defined]
        return "\n".join([*lines, *(f"Note: {note}." for note in self.notes)])

    def _repr_html_(self) -> str:
        estimates = self.parameters[["estimate", "low", "high"]].iterrows()
        rows = [(name, "{:.4g} [{:.4g}, {:.4g}]".format(*row)) for name, row in estimates]
        if len(self.probabilities) > 1:
            rows += [(f"probability of {n}", f"{p:.2f}") for n, p in self.probabilities.items()]
        title = f"Fit of {self.model.name}, with 95% intervals"
        return html_table(title, [*rows, *(("note", note) for note in self.notes)])
