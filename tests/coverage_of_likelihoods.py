"""`make coverage-likelihood`: estimates by a likelihood, on movies that the engine did not make.

Arguments name the designs to run, each with any number of movies, as in `rates=50`. It fails if an
interval covers in under 90% of the movies that have no note, by more than chance allows.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

sys.path.insert(0, str(Path(__file__).parent / "support"))

from circuit_movies import delayed_repressor, two_stage
from hidden_states import REPRESSOR, TWO_STAGE, trial_of_fit, trial_of_rates, trial_of_states

from cellkin.lineage.support.threads import checked_threads

MOVIES = 200
FEW, FEWEST = (TWO_STAGE.with_values(k=k, M=0, P=0) for k in (10, 1.5))
CIRCUITS = {
    "two-stage": (TWO_STAGE, two_stage, 10),
    "repressor": (REPRESSOR, delayed_repressor, 3),
    "2-mRNA": (FEW, two_stage, 3),
    "0.3-mRNA": (FEWEST, two_stage, 1),
}
DESIGNS = {"rates": trial_of_rates}
DESIGNS |= {f"states-{name}": partial(trial_of_states, *each) for name, each in CIRCUITS.items()}
DESIGNS |= {f"fit-{name}": partial(trial_of_fit, *each) for name, each in CIRCUITS.items()}


def main(arguments):
    print("| Design | Movies | Quantity | Median error | Coverage | With a note |")
    print("|" + " --- |" * 6)
    misses = []
    for argument in arguments or DESIGNS:
        design, _, count = argument.partition("=")
        with ProcessPoolExecutor(checked_threads(None)) as pool:
            trials = list(pool.map(DESIGNS[design], range(int(count or MOVIES))))
        for name in trials[0]:
            error, covered, is_noted = np.array([trial[name] for trial in trials], float).T
            figures = f"{np.median(error):+.1%} | {covered.mean():.0%} | {is_noted.mean():.0%}"
            print(f"| {design} | {len(trials)} | {name} | {figures} |", flush=True)
            unnoted = covered[is_noted == 0]
            if stats.binom.cdf(np.ceil(unnoted.sum()), len(unnoted), 0.9) < 0.05:
                misses.append(f"{design}: {name} covers in {unnoted.mean():.0%} without a note")
    return "\n".join(misses) or None


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
