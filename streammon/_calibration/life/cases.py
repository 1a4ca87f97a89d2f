"""What each calibration panel tells the life model: its exposure while it was still sound."""

from typing import NamedTuple, get_args

import numpy as np

from streammon._core.panels import PanelRecord
from streammon._core.series import Floats
from streammon._core.times import DAY
from streammon._forecast.life import ANY_COATING, Measure
from streammon._forecast.measures import measures_of
from streammon._forecast.model import Model
from streammon._pipeline.trace import PanelTrace

MEASURES: tuple[Measure, ...] = get_args(Measure)

# Even an exact label is good to a day only: the damage comes in daily cycles.
_LABEL_DAYS = 1.0
# Rates are taken over at least this long, even if the panel may have failed by then.
_MIN_RATE_DAYS = 7.0
_EARLIEST_DAYS = 0.01


class Case(NamedTuple):
    """A panel that failed between two ages, in days; `failed_by` is infinite if it has not."""

    platform: str
    coating: str
    sound_at: float
    failed_by: float
    # The age at which its rates are read. Blisters raise the current, so later ones would cheat.
    read_at: float
    ages: Floats
    # By age, measure, and total or observed days.
    measured: Floats

    def at(self, age: float) -> tuple[Floats, Floats]:
        """Each measure's total and observed days, as last known at this age."""
        row = self.measured[max(int(np.searchsorted(self.ages, age, side="right")) - 1, 0)]
        return row[:, 0], row[:, 1]


def case_of(trace: PanelTrace, record: PanelRecord, model: Model, exact: bool) -> Case:
    """With `exact`, the label owes nothing to inspections."""

    def age(time: float) -> float:
        return max((time - trace.start) / DAY, _EARLIEST_DAYS)

    last_sound = None if exact else record.last_sound_time
    if record.failure_time is None:
        sound_at, failed_by = age(trace.end.time if last_sound is None else last_sound), np.inf
    else:
        failed_by = age(record.failure_time) + _LABEL_DAYS / 2
        sound_at = max(failed_by - _LABEL_DAYS, failed_by / 2)
        if last_sound is not None and age(last_sound) < sound_at:
            sound_at, failed_by = age(last_sound), age(record.failure_time)
    read_at = max(sound_at, min(failed_by, _MIN_RATE_DAYS))
    ages, measured = [0.0], [[(0.0, 0.0)] * len(MEASURES)]
    for history in trace.histories(model):
        if age(history.totals.time) > read_at:
            break
        # Whole cycles only, where a rate does not depend on the hour.
        if history.activity.time == history.totals.time / DAY:
            measures = measures_of(history)
            ages.append(age(history.totals.time))
            measured.append([measures[name] for name in MEASURES])
    coating = record.coating or trace.coating or ANY_COATING
    return Case(
        trace.platform, coating, sound_at, failed_by, read_at, np.array(ages), np.array(measured)
    )
