"""Fields that a class gained after its first release.

Where it has the value that its absence means, which is usually its default, such a field is left
out of files and fingerprints. So they stay as they were, and an old pickle gets that value.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import attrs

Class = TypeVar("Class", bound=type)


def later(
    default: Any, converter: Callable[[Any], Any] | None = None, *, absent: Any = attrs.NOTHING
) -> Any:
    metadata = {"absent": default if absent is attrs.NOTHING else absent}
    return attrs.field(default=default, converter=converter, kw_only=True, metadata=metadata)


def stated_fields(instance: Any) -> dict[str, Any]:
    values = ((field, getattr(instance, field.name)) for field in attrs.fields(type(instance)))
    return {
        field.name: value
        for field, value in values
        if field.init and ("absent" not in field.metadata or value != field.metadata["absent"])
    }


def has_later_fields(kind: Class) -> Class:
    defaults = {f.name: f.metadata["absent"] for f in attrs.fields(kind) if "absent" in f.metadata}
    restore = vars(kind)["__setstate__"]
    kind.__setstate__ = lambda self, state: restore(self, defaults | state)  # type: ignore[attr-defined]
    return kind
