"""Choose the report that suits a result."""

from collections.abc import Collection, Mapping

import pandas as pd

from ..lineage import LineageTree, OptionError
from ..lineage.analysis.grouping import with_replicate
from ..lineage.fitting.result import Fit
from ..lineage.rare.result import RarePassages
from ..lineage.support.checks import suggests_keywords
from .files import PathLike, check_writable
from .reports.blocks import Page
from .reports.of_comparison import comparison_page
from .reports.of_fit import fit_page
from .reports.of_groups import groups_page
from .reports.of_passages import passages_page
from .reports.of_sweep import sweep_page
from .reports.of_tree import tree_page
from .reports.page import write
from .signals import honouring_signals


@suggests_keywords
@honouring_signals()
def report(
    tree: LineageTree | Fit | RarePassages | pd.DataFrame,
    path: PathLike,
    *,
    compare_with: LineageTree | None = None,
    uncensored: bool = True,
    static: bool = False,
    pairs: Mapping[str, str] | None = None,
    same_units: Collection[str] | None = None,
    by: str | None = None,
    replicate: str | None = None,
) -> None:
    """Write one HTML file, which works offline, to explore a tree or a result.

    Args:
        tree: A tree, or the result of `fit`, `rare_passages` or `sweep`.
        compare_with: A second tree.
        uncensored: Correct the statistics, as in `analysis.sister_correlation`.
        static: Make a page of pictures, with no script.
        pairs, same_units: For a comparison, as in `analysis.compare`.
        by, replicate: Columns of a tree's cells, as in `analysis.sister_correlation`.

    Example:
        >>> tree = lineage.simulate(models.constitutive(), generations=5, founders=10, seed=1)
        >>> io.report(tree, "report.html")
    """
    check_writable(path)
    given = {"pairs": pairs, "same_units": same_units}
    options = {name: value for name, value in given.items() if value is not None}
    if by is not None or replicate is not None:
        if not isinstance(tree, LineageTree) or (by is not None and compare_with is not None):
            raise OptionError("by is for the report of one tree, and replicate for one or two.")
        tree = with_replicate(tree, replicate)
    if compare_with is not None:
        compare_with = with_replicate(compare_with, replicate) if replicate else compare_with
        page = comparison_page(tree, compare_with, uncensored, options)
    elif options:
        raise OptionError(f"{', '.join(options)} applies to a comparison. Give compare_with= too.")
    elif by is not None and isinstance(tree, LineageTree):
        page = groups_page(tree, by, uncensored)
    else:
        page = _page_of(tree, uncensored)
    write(page, path, bool(static))


def _page_of(result: object, uncensored: bool) -> Page:
    match result:
        case LineageTree():
            return tree_page(result, uncensored)
        case Fit():
            return fit_page(result)
        case RarePassages():
            return passages_page(result)
        case pd.DataFrame():
            return sweep_page(result)
    raise OptionError(
        f"the first argument is a {type(result).__name__}. Give a LineageTree, or the result of "
        "fit, rare_passages or sweep."
    )
