"""A folder that keeps each run of a sweep as it ends."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..lineage import FileError, LineageTree
from ..lineage.model.settings import Settings
from ..lineage.support.errors import warn
from ..lineage.support.version import VERSION
from ..lineage.sweeps.grid import Run
from ..lineage.sweeps.measures import Measure
from ..lineage.tree.provenance import Provenance
from ..lineage.tree.transitions import outdated_transitions
from .drafts import replacing
from .exports.tables import write_csv
from .files import PathLike, naming
from .fingerprint import fingerprint
from .hdf5.writer import save
from .model_data import to_data
from .plots.drawing import figure_of
from .plots.overview import save_figure
from .plots.sweep import sweep_chart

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

    def _stored_options(self) -> dict[str, Any]:
        """The seed, the method and the revision of the engine with which its sweep began."""
        stored, if_absent = self._manifest(), {"seed": 0, "revision": 1, "method": "thinning"}
        return {} if stored is None else {k: stored.get(k, v) for k, v in if_absent.items()}

    def _resume(self, runs: Sequence[Run], measure: Measure, seed: int) -> dict[int, Any]:
        points, models = [run.point for run in runs], {id(run.model): run.model for run in runs}
        rules = [model.division._custom_rules for model in models.values()]
        options = [to_data(run.settings) | {"seed": None} for run in runs]
        manifest = {
            "seed": seed,
            "values to vary": [[n, list(dict.fromkeys(p[n] for p in points))] for n in points[0]],
            "number of runs": len(runs),
            "options": _digest(json.dumps(options)),
            "model": [_digest(json.dumps(to_data(tuple(models.values())))), fingerprint(rules)],
            "measure": fingerprint(measure),
        }
        if note := outdated_transitions(Provenance(runs[0].model, runs[0].settings, None, False)):
            warn(f"the sweep goes on as it began, but {note}.")
        self._claim(json.loads(json.dumps(manifest)), runs[0].settings)
        return {run.number: values for run in runs if (values := self._stored(run)) is not None}

    def _add(self, run: Run, values: Mapping[str, float], tree: LineageTree | None) -> None:
        if tree is not None:
            save(tree, self._tree_path(run))
        entry = {"point": run.point, "seed": run.settings.seed, "values": values}
        self._write(self._run_path(run), json.dumps(entry))

    def _finish(self, results: pd.DataFrame) -> None:
        write_csv(results, self.path / "results.csv")
        (self.path / "failures.txt").unlink(missing_ok=True)
        if failures := results.attrs["failures"]:
            self._write(self.path / "failures.txt", "\n".join(failures))
        statistics = results.dropna(subset="mean")["statistic"].unique()[:_MOST_PANELS]
        figure = figure_of([sweep_chart(results, name) for name in statistics])
        save_figure(figure, self.path / "results.png")

    def _claim(self, manifest: dict[str, Any], settings: Settings) -> None:
        stored = self._manifest()
        if stored is not None and (
            differing := [k for k in manifest if stored.get(k) != manifest[k]]
        ):
            raise FileError(
                f"{self.path} holds a sweep that differs in its {', '.join(differing)}. "
                "Give another folder, or delete this one."
            )
        manifest |= {"revision": settings.revision, "method": settings.method}
        manifest["cellkin"] = (stored or {}).get("cellkin", VERSION)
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
        with naming(self.path):
            self.path.exists()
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
