"""The column names that trackers use, each list in order of preference."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from ...lineage.support.errors import FileError, OptionError, excerpt, suggest

_NAMES = {
    "cell": "cell cellid idcell uidcell cellnumber cellno cellname trackid trackletid track id "
    "spotid nodeid observation label detectionid objectid labelid",
    "parent": "parenttrackid parent parentid idparent idpar uidparent parentcell parentcellid "
    "mother motherid mothercell parentlabel mothercellid parenttrack parenttrackletid "
    "parentnodeid parentspotid",
    "previous": "previous previousid prev previd predecessor",
    "time": "time timemin timeminutes times timesec timeseconds timeh timehours timepoint "
    "positiont t frame frames framenumber frameno frameindex timepointnum framei frameid frameidx "
    "elapsed elapsedtime hours minutes seconds",
    "birth": "birthtime birth timeofbirth starttime start birthframe startframe firstframe "
    "cellbirthtime",
    "end": "endtime divisiontime end division endframe divisionframe lastframe celldeathtime "
    "celldivisiontime deathframe deathtime",
    "size": "volume cellvolume size cellsize area cellarea length celllength",
    "birth_size": "birthvolume birthsize birtharea birthlength volumebirth sizebirth "
    "areabirth lengthbirth longaxisbirth",
    "end_size": "endvolume divisionvolume endsize divisionsize divisionarea divisionlength "
    "endarea endlength volumeend sizeend areaend lengthend volumedeath sizedeath areadeath "
    "areadivide lengthdeath longaxisdeath longaxisdivide",
    "fate": "fate cellfate finalfate trackfate fatetype",
    # Flags, which are set for a cell that dies, or for one that does not.
    "death": "death dead died dies isdead isdeath hasdied celldeath celldead iscelldead lysed "
    "lysis islysed apoptosis apoptotic killed",
    "life": "alive isalive viable isviable survived",
    "perhaps_fate": "outcome status cellstatus state cellstate event endevent endtype endreason "
    "stopreason ending typeofend",
    "frame": "frame frames framenumber frameno frameindex timepointnum framei frameid frameidx",
    "x": "x positionx xpos posx centroidx cellxposition xcentroid centerx",
    "y": "y positiony ypos posy centroidy cellyposition ycentroid centery",
    "z": "z positionz zpos posz centroidz zcentroid centerz",
    "movie": "experiment replicate movie fov fieldofview field site scene plate well multipoint "
    "channelinmultipoint lane growthlane microchannel trench chamber trap",
    # These may as well be a place inside a channel, which changes over a life.
    "perhaps_movie": "position pos channel file filepath path video series xy dataset",
    # These may be anything, so they count only where they tell repeated ids apart.
    "seldom_movie": "stage stageposition roi region tile sample colony microcolony "
    "embryo condition strain run rep repeat batch group",
    "colour": "channel colour color wavelength marker fluorophore reporter variable feature",
}
ROLES = {role: names.split() for role, names in _NAMES.items()}
_UNIT = re.compile("(?:in)?(?:px|pxl|pixels?|vox|voxels?|[uμ]m|microns?|fl)[23]?$")
_TIME_UNIT = re.compile("(?:in)?(?:m?s|secs?|seconds|mins?|minutes|h|hrs?|hours|days?)$")


def plain(name: str) -> str:
    """Without case, punctuation, or a unit in brackets."""
    name = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", name[:200])


def role_count(row: Iterable[str]) -> int:
    names = set(map(plain, row))
    return sum(not names.isdisjoint(ROLES[role]) for role in list(ROLES)[:7])


def is_group(column: str, role: str) -> bool:
    """`Metadata_Well`, `well_id` and `Well name` are all a well."""
    form = f"(?:metadata)?(?:{'|'.join(ROLES[role])})(?:id|idx|index|name|number|num|no|nr|n)?"
    return bool(re.fullmatch(form, plain(column)))


def candidates(columns: Sequence[str], role: str) -> list[str]:
    """The columns whose names fit the role, the likeliest first."""
    found = [column for wanted in ROLES[role] for column in columns if plain(column) == wanted]
    unit = _TIME_UNIT if role in ("time", "birth", "end") else _UNIT
    if not found and (role.endswith("size") or role in ("x", "y", "z", "time", "birth", "end")):
        bare = {column: unit.sub("", plain(column)) for column in columns}
        found = [column for wanted in ROLES[role] for column in columns if bare[column] == wanted]
    return found


def find(columns: Sequence[str], role: str, given: str | None, file: str) -> str | None:
    if given is not None:
        return named(columns, given, file)
    if not (found := candidates(columns, role)):
        return None
    alike = [column for column in found if plain(column) == plain(found[0])]
    return None if len(alike) > 1 and role in "xyz" else _only(alike, file)


def named(columns: Sequence[str], given: str, file: str) -> str:
    """The column that a user means, by its name in any case or by its number from 1."""
    for is_meant in (lambda c: c == given, lambda c: plain(c) == plain(given) != ""):
        if matches := list(filter(is_meant, columns)):
            return _only(matches, file)
    if given.isdecimal() and 1 <= int(given) <= len(columns):
        return _only([name for name in columns if name == columns[int(given) - 1]], file)
    raise OptionError(f"{file} has no column {excerpt(given)}. {suggest(given, columns)}")


def _only(matches: Sequence[str], file: str) -> str:
    if len(matches) > 1:
        raise FileError(f"{file} has the columns {matches}. Name one exactly, or rename the other.")
    return matches[0]
