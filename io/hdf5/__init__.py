"""Trees in HDF5. docs/file-format.md describes the layout."""

FORMAT_NAME = "cellkin lineage tree"
FORMAT_VERSION = 1
