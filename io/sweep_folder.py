"""A folder that keeps each run of a sweep as it ends."""

import hashlib
import inspect
import json
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..lineage import FileError, LineageTree
from ..lineage.sweeps.grid import Run
from ..lineage.sweeps.measures import Measure
from .exports.tables import write_csv
from .files import PathLike, replacing
from .hdf5.writer import save
from .model_data import to_data
from .plots.overview import save_figure
from .plots.sweep import plot_sweep

_MOST_PANELS = 12


class SweepFolder:
    """Give it to `lineage.sweep` as `store`. The same call then resumes where it stopped.

    It gets `results.csv`, `results.png`, each run's values in `runs/`, and with `keep_trees` each
    run's tree in `trees/`. It refuses a sweep that differs from the one that it holds.
    """

    def __init__(self, path: PathLike, *, keep_trees: bool = False) -> None:
        self.path, self.keep_trees = Path(path).expanduser(), keep_trees

    def __repr__(self) -> str:
        return f"SweepFolder({str(self.path)!r}, keep_trees={self.keep_trees})"

    def stored_seed(self) -> int | None:
        return (self._manifest() or {}).get("seed")

    def resume(self, runs: Sequence[Run], measure: Measure, seed: int) -> dict[int, Any]:
        points = [runs[n].point for n in range(len(runs))]
        models = {id(run.model): to_data(run.model) for run in runs}
        manifest = {
            "seed": seed,
            "values to vary": {
                name: list(dict.fromkeys(p[name] for p in points)) for name in points[0]
            },
            "number of runs": len(runs),
            "options": to_data(runs[0].settings) | {"seed": None},
            "model": _digest(json.dumps(list(models.values()))),
            "measure": _digest(_fingerprint(measure)),
            "version of cellkin": metadata.version("cellkin"),
        }
        self._claim(json.loads(json.dumps(manifest)))
        return {run.number: values for run in runs if (values := self._stored(run)) is not None}

    def add(self, run: Run, values: Mapping[str, float], tree: LineageTree | None) -> None:
        if tree is not None:
            save(tree, self._tree_path(run))
        entry = {"point": run.point, "seed": run.settings.seed, "values": values}
        self._write(self._run_path(run), json.dumps(entry))

    def finish(self, results: pd.DataFrame) -> None:
        write_csv(results, self.path / "results.csv")
        (self.path / "failures.txt").unlink(missing_ok=True)
        if failures := results.attrs["failures"]:
            self._write(self.path / "failures.txt", "\n".join(failures))
        statistics = results.dropna(subset="mean")["statistic"].unique()[:_MOST_PANELS]
        columns = min(len(statistics), 3) or 1
        rows = -(-len(statistics) // columns) or 1
        figure = Figure(figsize=(4.2 * columns, 3.2 * rows), layout="constrained")
        for index, name in enumerate(statistics, start=1):
            plot_sweep(results, name, ax=figure.add_subplot(rows, columns, index))
        save_figure(figure, self.path / "results.png")

    def _claim(self, manifest: dict[str, Any]) -> None:
        stored = self._manifest()
        if stored is not None and stored != manifest:
            differing = [key for key in manifest if stored.get(key) != manifest[key]]
            raise FileError(
                f"{self.path} holds a sweep that differs in its {', '.join(differing)}. "
                "Give another folder, or delete this one."
            )
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            if stored is None and any(not p.name.startswith(".") for p in self.path.iterdir()):
                raise FileError(f"{self.path} holds other files, and no sweep. Give a new folder.")
            self._write(self.path / "sweep.json", json.dumps(manifest, indent=2))
            for name in ("runs", *["trees"] * self.keep_trees):
                (self.path / name).mkdir(exist_ok=True)
        except FileError:
            raise
        except OSError as error:
            raise FileError(
                f"{self.path} cannot be written ({error.strerror}). Give another."
            ) from None

    def _manifest(self) -> dict[str, Any] | None:
        try:
            return dict(json.loads((self.path / "sweep.json").read_bytes()))
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError, TypeError):
            raise FileError(
                f"{self.path}/sweep.json cannot be read. Give another folder."
            ) from None

    def _stored(self, run: Run) -> dict[str, float] | None:
        """A run that is missing or damaged is simply done again."""
        try:
            entry = json.loads(self._run_path(run).read_bytes())
            has_tree = self._tree_path(run).exists() or not self.keep_trees
            if entry["seed"] == run.settings.seed and has_tree:
                return {name: float(value) for name, value in entry["values"].items()}
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            pass
        return None

    def _run_path(self, run: Run) -> Path:
        return self.path / "runs" / f"{run.number:06}.json"

    def _tree_path(self, run: Run) -> Path:
        return self.path / "trees" / f"{run.number:06}.h5"

    @staticmethod
    def _write(path: Path, text: str) -> None:
        with replacing(path) as draft:
            draft.write_text(text + "\n", encoding="utf-8")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:32]


def _fingerprint(measure: Any) -> str:
    """A function's code and the plain values that it reads. What it calls is not followed."""
    if hasattr(measure, "func"):
        return repr((_fingerprint(measure.func), measure.args, measure.keywords))
    if inspect.iscode(measure):
        constants = [_fingerprint(c) if inspect.iscode(c) else _plain(c) for c in measure.co_consts]
        return repr((measure.co_code, measure.co_names, constants))
    if not inspect.isfunction(measure):
        return repr((type(measure).__qualname__, _plain(getattr(measure, "__dict__", None))))
    if str(measure.__module__).startswith("cellkin."):
        return measure.__qualname__
    outside = inspect.getclosurevars(measure)
    values = {
        **outside.nonlocals,
        **outside.globals,
        "": (measure.__defaults__, measure.__kwdefaults__),
    }
    return repr((_fingerprint(measure.__code__), sorted((k, _plain(v)) for k, v in values.items())))


def _plain(value: Any) -> str:
    if isinstance(value, Mapping):
        return _plain(tuple(value.items()))
    if isinstance(value, tuple):
        return repr(list(map(_plain, value)))
    return repr(value) if isinstance(value, str | int | float) else ""
