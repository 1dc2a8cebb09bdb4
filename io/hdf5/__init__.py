"""Trees in HDF5. docs/file-format.md describes the layout."""

FORMAT_NAME = "cellkin lineage tree"
FORMAT_VERSION = 1
# The fields of `Settings` that are saved as groups of columns.
SETTINGS_TABLES = ("founder_states", "interventions")
