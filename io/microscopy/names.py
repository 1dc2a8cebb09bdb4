"""The column names that trackers use, each list in order of preference."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from ...lineage.support.errors import FileError, OptionError, excerpt, suggest

_NAMES = {
    "cell": "cell cellid idcell uidcell cellnumber cellno cellname trackid trackletid track id "
    "spotid nodeid observation label detectionid objectid labelid tid cellidx cellindex "
    "celllabel tracknumber trackno",
    "parent": "parenttrackid parent parentid idparent idpar uidparent parentcell parentcellid "
    "mother motherid mothercell parentlabel mothercellid parenttrack parenttrackletid "
    "parentnodeid parentspotid mothercellnumber parentname mothername parenttid mothertid",
    "previous": "previous previousid prev previd predecessor previouscell prevcell previouscellid",
    "time": "time timemin timeminutes times timesec timeseconds timeh timehours timepoint "
    "positiont t frame frames framenumber frameno frameindex timepointnum framei frameid frameidx "
    "elapsed elapsedtime hours minutes seconds tmin tsec thr thours timestep slice timeindex "
    "slicenum slicenumber",
    "birth": "birthtime birth timeofbirth starttime start birthframe startframe firstframe "
    "cellbirthtime cellbirthtimepoint birthtimepoint tbirth tb timebirth timeatbirth framebirth "
    "tstart firsttime",
    "end": "endtime divisiontime end division endframe divisionframe lastframe celldeathtime "
    "celldivisiontime deathframe deathtime tdiv tdivision timedivision timeatdivision "
    "timeofdivision framedivision divisiontimepoint tend lasttime celldivision",
    "size": "volume cellvolume size cellsize area cellarea length celllength",
    "birth_size": "birthvolume birthsize birtharea birthlength volumebirth sizebirth "
    "areabirth lengthbirth longaxisbirth sb lb vb lbirth sbirth vbirth sizeatbirth lengthatbirth "
    "volumeatbirth areaatbirth newbornsize newbornlength initiallength initialsize startlength",
    "end_size": "endvolume divisionvolume endsize divisionsize divisionarea divisionlength "
    "endarea endlength volumeend sizeend areaend lengthend volumedeath sizedeath areadeath "
    "areadivide lengthdeath longaxisdeath longaxisdivide sd ld vd ldiv sdiv vdiv sizeatdivision "
    "lengthatdivision volumeatdivision areaatdivision sizedivision lengthdivision volumedivision "
    "areadivision finallength finalsize",
    # The first are of cycles that ended in division, and the last may be cut short.
    "duration": "cycletime cellcycletime generationtime gentime interdivisiontime intermitotictime "
    "imt cyclelength cellcyclelength cycleduration cellcycleduration doublingtime tau td tgen "
    "tcycle tcyc lifetime lifespan duration",
    "fate": "fate cellfate finalfate trackfate fatetype",
    # Flags, which are set for a cell that dies, or for one that does not.
    "death": "death dead died dies isdead isdeath hasdied celldeath celldead iscelldead lysed "
    "lysis islysed apoptosis apoptotic killed",
    "life": "alive isalive viable isviable survived",
    "perhaps_fate": "outcome status cellstatus state cellstate event endevent endtype endreason "
    "stopreason ending typeofend",
    "frame": "frame frames framenumber frameno frameindex timepointnum framei frameid frameidx "
    "timestep slice slicenum slicenumber",
    "x": "x positionx xpos posx centroidx cellxposition xcentroid centerx",
    "y": "y positiony ypos posy centroidy cellyposition ycentroid centery",
    "z": "z positionz zpos posz centroidz zcentroid centerz",
    "movie": "experiment replicate movie fov fieldofview field site scene plate well multipoint "
    "channelinmultipoint lane growthlane microchannel trench chamber trap sheet",
    # These may as well be a place inside a channel, which changes over a life.
    "perhaps_movie": "position pos channel file filepath path video series xy dataset",
    # These may be anything, so they count only where they tell repeated ids apart.
    "seldom_movie": "stage stageposition roi region tile sample colony microcolony "
    "embryo condition strain run rep repeat batch group family lineage tree clone trace "
    "pedigree ped",
    "colour": "channel colour color wavelength marker fluorophore reporter variable feature",
}
ROLES = {role: names.split() for role, names in _NAMES.items()}
_KIN = "(?:daughter|child|offspring|progeny|successor)"
_ID = "(?:cell|track)?(?:ids?|labels?|names?|numbers?)?"
DAUGHTERS = (
    f"(?:id)?{_KIN}{_ID}(?:[12ab]|one|two|left|right|old|new){_ID}"
    f"|(?:first|second|left|right|old|new){_KIN}{_ID}|{_KIN}(?:s|ren)?{_ID}|d[12]|next[12]"
)
_MEASURES = {"volume": "^v|volume", "area": "area", "length": "^l|length"}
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
    unit = _TIME_UNIT if role in ("time", "birth", "end", "duration") else _UNIT
    if not found and (
        role.endswith("size") or role in ("x", "y", "z", "time", "birth", "end", "duration")
    ):
        bare = {column: unit.sub("", plain(column)) for column in columns}
        found = [column for wanted in ROLES[role] for column in columns if bare[column] == wanted]
    if not found and role == "parent":
        ids = "|".join(map(plain, candidates(columns, "cell"))) or "(?!)"
        form = f"(?:{ids})(?:of)?(?:mother|parent)|(?:mother|parent)s?(?:{ids})"
        found = [column for column in columns if re.fullmatch(form, plain(column))]
    return found


def paired_sizes(columns: Sequence[str]) -> dict[str, str]:
    """The `birth_size` and `end_size`, which must be one measure: not a volume and an area."""

    def measure(column: str) -> str:
        name = plain(column)
        kinds = (kind for kind, form in _MEASURES.items() if re.search(form, name))
        return next(kinds, "size")

    births, ends = candidates(columns, "birth_size"), candidates(columns, "end_size")
    pairs = [(birth, end) for birth in births for end in ends if measure(birth) == measure(end)]
    if pairs:
        return dict(zip(("birth_size", "end_size"), pairs[0], strict=True))
    return {"birth_size": births[0]} if births else {"end_size": ends[0]} if ends else {}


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
