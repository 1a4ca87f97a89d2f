"""Finds the readings that a device dated ahead, once its clock is back in the present.

Being ahead of the box's clock proves nothing: that clock may be the wrong one, and simulations run
ahead of it. So readings are set aside only while a gap parts them from the present, and only after
the device has carried on before that gap.
"""

from collections.abc import Sequence

from streammon._core.logbook import Entry
from streammon._core.reading import Reading
from streammon._core.times import HOUR
from streammon._store.log import PlatformLog

AHEAD = 3 * HOUR

_LEAST_GAP = 2 * HOUR
_GAP_IN_STEPS = 3
_MOST_RUNS = 20
_COMMENT = (
    "Set aside by the monitor: the device dated these ahead, and then came back to the present."
)


def exclusions(
    log: PlatformLog, arrived: Sequence[Reading], now: float, latest: float
) -> list[Entry] | None:
    """The entries that should stand for readings ahead of `now`; None to leave things be.

    `arrived` is in order of arrival, and readings after `latest` are never used anyway.
    """
    present = log.newest_times(now + AHEAD, 2)
    first_ahead = next(log.between(now + AHEAD, latest, 1), None)
    if len(present) < 2 or first_ahead is None:
        return None
    gap = max(_LEAST_GAP, _GAP_IN_STEPS * (present[1] - present[0]))
    if first_ahead.time - present[1] <= gap:
        return []
    if arrived[-1].time != present[1]:
        return None
    runs: list[list[float]] = []
    for time in sorted(log.times(first_ahead.time, latest + 1e-3)):
        if runs and time - runs[-1][1] <= gap:
            runs[-1][1] = time
        else:
            runs.append([time, time])
    return [
        Entry(start, log.name, None, "exclude", None, end, _COMMENT)
        for start, end in runs[:_MOST_RUNS]
    ]
