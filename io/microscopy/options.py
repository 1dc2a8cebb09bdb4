"""How to read a tracker's file, where its names do not tell."""

from collections.abc import Iterable
from typing import Any, Literal, TypeAlias, get_args

import attrs

from ...lineage.support.checks import choice, number
from ...lineage.support.errors import OptionError

ColumnName: TypeAlias = str | int  # or its number, from 1
OnlyChild: TypeAlias = Literal["division", "continuation"]
Fluorescence: TypeAlias = Literal["total", "mean"]
Descent: TypeAlias = Literal[
    "daughters", "names", "doubling", "roles", "newick", "cycles", "trace", "edges", "curves"
]
DecimalMark: TypeAlias = Literal[".", ","]


def _name(value: object) -> str | None:
    return None if value is None else str(value)


def _names(value: str | int | Iterable[str | int] | None) -> tuple[str, ...] | None:
    if value is None:
        return None
    return (str(value),) if isinstance(value, str | int) else tuple(map(str, value))


@attrs.frozen(kw_only=True)
class ReadOptions:
    """`cellkin.io.load` describes each."""

    cell: str | None = attrs.field(default=None, converter=_name)
    parent: str | None = attrs.field(default=None, converter=_name)
    previous: str | None = attrs.field(default=None, converter=_name)
    time: str | None = attrs.field(default=None, converter=_name)
    birth: str | None = attrs.field(default=None, converter=_name)
    end: str | None = attrs.field(default=None, converter=_name)
    size: str | None = attrs.field(default=None, converter=_name)
    channels: tuple[str, ...] | None = attrs.field(default=None, converter=_names)
    within: tuple[str, ...] | None = attrs.field(default=None, converter=_names)
    fate: str | None = attrs.field(default=None, converter=_name)
    descent: str | None = None
    daughters: tuple[str, ...] | None = attrs.field(default=None, converter=_names)
    divides: str | None = attrs.field(default=None, converter=_name)
    role: str | None = attrs.field(default=None, converter=_name)
    duration: str | None = attrs.field(default=None, converter=_name)
    birth_size: str | None = attrs.field(default=None, converter=_name)
    end_size: str | None = attrs.field(default=None, converter=_name)
    no_parent: str | None = attrs.field(default=None, converter=_name)
    only_child: str | None = None
    mother_keeps_id: bool | None = None
    keep_faults: bool | None = None
    fluorescence: str | None = None
    frame_interval: float | None = None
    time_unit: str | None = attrs.field(default=None, converter=_name)
    size_unit: str | None = attrs.field(default=None, converter=_name)
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    edges: Any = None

    def __attrs_post_init__(self) -> None:
        if self.fluorescence is not None:
            choice(
                self.fluorescence, "kind of fluorescence", get_args(Fluorescence), error=OptionError
            )
        if self.descent is not None:
            choice(self.descent, "form of descent", get_args(Descent), error=OptionError)
        if self.form and (self.parent or self.previous):
            raise OptionError(f"descent is told both by a parent and as {self.form}. Drop one.")
        if self.only_child is not None:
            readings = get_args(OnlyChild)
            choice(self.only_child, "reading of an only child", readings, error=OptionError)
        for name in ("mother_keeps_id", "keep_faults"):
            if not isinstance(getattr(self, name), bool | None):
                raise OptionError(f"{name} is True or False, not {getattr(self, name)!r}.")
        if self.decimal is not None:
            choice(self.decimal, "decimal mark", get_args(DecimalMark), error=OptionError)
        if self.frame_interval is not None:
            number(self.frame_interval, "frame_interval", above=0, error=OptionError)

    @property
    def names(self) -> list[str]:
        """Of the options that are given."""
        return [name for name in attrs.fields_dict(ReadOptions) if getattr(self, name) is not None]

    @property
    def names_ids(self) -> bool:
        """Whether the user takes a table as a plain one, whichever tracker wrote it."""
        return bool(self.cell or self.parent or self.previous or self.form)

    @property
    def names_columns(self) -> bool:
        """Whether any option gives a column by its name."""
        given = self.cell, self.time, self.birth, self.end, self.size, self.fate, self.divides
        more = self.role, self.duration, self.birth_size, self.end_size
        return any((*given, *more, self.channels, self.within, self.daughters))

    @property
    def form(self) -> str | None:
        """The form of descent that the user names, or that an option of theirs implies."""
        implied = {"daughters": self.daughters, "trace": self.divides, "roles": self.role}
        return self.descent or next((form for form, given in implied.items() if given), None)


def checked_options(options: dict[str, Any]) -> ReadOptions:
    for name in options:
        choice(name, "option", attrs.fields_dict(ReadOptions), error=OptionError)
    return ReadOptions(**options)
