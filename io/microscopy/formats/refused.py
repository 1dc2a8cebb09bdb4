"""Formats that cellkin knows and does not read, each with what to give in its place."""

from pathlib import Path

from ....lineage import FileError, LineageTree
from ..containers.archives import is_archive
from ..containers.tracker_file import TrackerFile, bare_name

NAME = "a file that cellkin does not read"
_TABLE = "Save a CSV with a row for each cell and frame, and its id, mother and time"
_PICKLE = f"a pickle, which could run any code and so is never opened. {_TABLE}"
_BY_SUFFIX = {
    ".mastodon": "a Mastodon project. Export its tables Spot and Link as CSV, or export GEFF",
    ".pkl .pickle .p .dill .joblib": _PICKLE,
    ".nc": f"NetCDF, as DeLTA writes. {_TABLE}",
    ".ilp": "an ilastik project. Export the tracking result with the plugin CSV-Table",
    ".cpproj .cppipe": "a CellProfiler pipeline. Run it with ExportToSpreadsheet",
    ".ims": "an Imaris file. Convert its tracks to TrackMate's XML, or to GEFF",
    ".npy .npz": f"an array with no column names. {_TABLE}",
    ".rds .rdata .rda": "R's data. Save the table with write.csv",
    ".feather .arrow": "an Arrow file. Save it as Parquet or as CSV",
    ".ods .numbers": "a spreadsheet. Save it as .xlsx or as CSV",
    ".tar .tgz .7z .rar .zst": "an archive of a kind that is not opened. Unpack it, or use zip",
    ".tif .tiff .png .jpg .nd2 .czi .lif": "an image. Give the tracks that a tracker made of it",
}
_BY_START = {
    b"SQLite format 3": "a database. Export ultrack's tracks as CSV or GEFF, and CellProfiler's "
    "with ExportToSpreadsheet",
    b"MATLAB ": f"a MATLAB file with no clist and no schnitzcells in it. {_TABLE}",
    b"\x89HDF": "an HDF5 file, but no cellkin tree given by itself and uncompressed, nor btrack's. "
    "Give one of those",
    b"PK\x03\x04": "a zip inside another. Unpack it",
    **dict.fromkeys((b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"), _PICKLE),
}
_BY_ROOT = {
    "Tracks": "TrackMate's simple export, which has no divisions. Give the XML that Save writes",
    "SpimData": "a BigDataViewer image. Export Mastodon's tables Spot and Link as CSV",
}


def _by_suffix(path: Path) -> str | None:
    suffix = Path(bare_name(path)).suffix
    return next((what for known, what in _BY_SUFFIX.items() if suffix in known.split()), None)


def _what(file: TrackerFile) -> str | None:
    if file.start and (what := _by_suffix(file.path)):
        return what
    if file.xml is not None:
        return _BY_ROOT.get(
            file.xml.tag, "XML, but no TrackMate file or GraphML. Give one of those"
        )
    if file.start.startswith(b"PK") and not is_archive(file.content):
        return None  # a workbook
    return next((what for start, what in _BY_START.items() if file.start.startswith(start)), None)


def recognises(file: TrackerFile) -> bool:
    return _what(file) is not None


def read(file: TrackerFile) -> LineageTree:
    raise FileError(f"{file.name} is {_what(file)}.")
