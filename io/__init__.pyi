from .exporting import export as export
from .hdf5.reader import load as load
from .hdf5.writer import save as save
from .model_file import load_model as load_model
from .plots.correlations import plot_correlation as plot_correlation
from .plots.phase_portrait import plot_phase_portrait as plot_phase_portrait
from .plots.traces import plot_traces as plot_traces
from .plots.tree import plot_tree as plot_tree
