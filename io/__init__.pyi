from .exports.formats import export as export
from .exports.tracks import to_napari as to_napari
from .hdf5.writer import save as save
from .loading import load as load
from .microscopy.napari import from_napari as from_napari
from .model_file import load_model as load_model
from .model_file import save_model as save_model
from .plots.correlations import plot_correlation as plot_correlation
from .plots.estimates import plot_estimates as plot_estimates
from .plots.partition_errors import plot_brightness as plot_brightness
from .plots.passages import plot_paths as plot_paths
from .plots.phase_portrait import plot_phase_portrait as plot_phase_portrait
from .plots.population import plot_fitness_landscape as plot_fitness_landscape
from .plots.population import plot_population_growth as plot_population_growth
from .plots.relations import plot_regression as plot_regression
from .plots.sweep import plot_sweep as plot_sweep
from .plots.traces import plot_traces as plot_traces
from .plots.tree import plot_tree as plot_tree
from .reporting import report as report
from .sbml.conversion import load_sbml as load_sbml
from .sbml.writing import save_sbml as save_sbml
from .streaming import simulate_to as simulate_to
from .sweep_folder import SweepFolder as SweepFolder

__version__: str
