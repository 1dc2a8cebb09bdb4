"""What a tracker's format says of its table, where a plain table leaves it to names and data."""

from collections.abc import Mapping, Sequence

import attrs


@attrs.frozen(kw_only=True)
class Dialect:
    """The user's options outrank each of these.

    Attributes:
        columns: The column of a role, or None where it has none. The roles are those of `names`,
            and `label`, `old_daughter` and `lane`, which only a dialect gives.
        channels: Each channel's column, and "total", "mean" or None.
        units: Of `time`, `size` and `position`, as they are to be shown.
        frame_interval: What the column of times is to be multiplied by.
        made: The roles whose columns were made for the reading, and outrank even the options.
        left_out: Columns without a role that are not worth keeping.
    """

    columns: Mapping[str, str | None] = attrs.field(factory=dict)
    channels: Mapping[str, str | None] | None = None
    within: Sequence[str] | None = None
    units: Mapping[str, str] = attrs.field(factory=dict)
    frame_interval: float | None = None
    mother_keeps_id: bool | None = None
    only_child: str | None = None
    made: Sequence[str] = ()
    left_out: Sequence[str] = ()


PLAIN = Dialect()
