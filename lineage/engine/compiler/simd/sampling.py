"""Record the lanes' counts at the frames that their next steps would pass. This draws nothing."""

from collections.abc import Callable
from functools import partial

from cellkin.lineage.jit.routines import Routine
from cellkin.lineage.jit.vectors import FLOAT, Value

from ...kernel.recording import time_of_frame
from .lane_state import WORD, LaneView
from .window import Window


def sample(
    routine: Routine, lanes: LaneView, window: Window, limit: Value, is_ready: Value, columns: int
) -> Value:
    """Take each frame before `limit`. Returns whether every context had room."""
    routine["has room"] = routine.number(-1)
    is_due = (lanes.read("frame_time") < limit) & is_ready
    with routine.branch(is_due):
        values = [
            limit,
            *(routine["counts", column] for column in range(columns)),
            *window.for_samples,
        ]
        copies = list(map(routine.scratch, values))
        with routine.each_lane(is_due) as lane:
            own, *rest = (
                routine.load(copy + WORD * lane, value.kind)
                for copy, value in zip(copies, values, strict=True)
            )
            row = [count.as_int() if count.kind == FLOAT else count for count in rest[:columns]]
            volume_at = partial(window.sampled_volume, rest[columns:])
            _sample_lane(routine, lanes, lanes.column + WORD * lane, own, row, volume_at)
    return routine.pop("has room")


def _sample_lane(
    routine: Routine,
    lanes: LaneView,
    column: Value,
    limit: Value,
    row: list[Value],
    volume_at: Callable[[Value], Value | None],
) -> None:
    lane_state = lanes.lane_state

    def read(name: str) -> Value:
        return routine.load(lane_state.address(column, name), lane_state.kind(name))

    with routine.loop() as go_on_while:
        taken, frame = read("samples"), read("frame") + 1
        has_room = taken < lanes.of_job("context_samples")
        routine["has room"] &= has_room
        go_on_while(has_room)
        start = read("rows_at") + WORD * len(row) * taken
        routine.store(read("times_at") + WORD * taken, read("frame_time"))
        if (volume := volume_at(read("frame_time"))) is not None:
            routine.store(read("volumes_at") + WORD * taken, volume)
        for place, count in enumerate(row):
            routine.store(start + WORD * place, count)
        entry = lanes.of_job("frame_table") + frame.as_int() * lanes.of_job("frame_stride")
        interval = lanes.of_job("frame_numerator"), lanes.of_job("frame_denominator")
        time = time_of_frame(frame, *interval, routine.load(entry))
        for name, value in {"samples": taken + 1, "frame": frame, "frame_time": time}.items():
            lane_state.written[name] = None
            routine.store(lane_state.address(column, name), value)
        go_on_while(time < limit)
