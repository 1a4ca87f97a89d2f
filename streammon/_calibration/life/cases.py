"""What each calibration panel tells the life model: its exposure while it was still sound."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streammon._core.panels import PanelRecord
from streammon._core.series import Floats
from streammon._core.times import DAY
from streammon._forecast.life import ANY_COATING
from streammon._forecast.measures import measures_of
from streammon._forecast.model import Model
from streammon._pipeline.trace import PanelTrace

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
    # For each measure, by age: its total and observed days, then the same as they lag behind.
    measured: dict[str, Floats]

    def at(self, age: float, measures: Sequence[str]) -> Floats:
        """Those four by measure, as last known at this age."""
        row = max(int(np.searchsorted(self.ages, age, side="right")) - 1, 0)
        own = [self.measured[m][row] if m in self.measured else np.zeros(4) for m in measures]
        return np.array(own).reshape(-1, 4).T


def ages_of(trace: PanelTrace, record: PanelRecord, exact: bool) -> tuple[float, float]:
    """The ages between which it failed. With `exact`, the label owes nothing to inspections."""

    def age(time: float) -> float:
        return max(trace.age_days(time), _EARLIEST_DAYS)

    last_sound = None if exact else record.last_sound_time
    if record.failure_time is None:
        sound_at, failed_by = age(trace.end.time if last_sound is None else last_sound), np.inf
    else:
        failed_by = age(record.failure_time) + _LABEL_DAYS / 2
        sound_at = max(failed_by - _LABEL_DAYS, failed_by / 2)
        if last_sound is not None and age(last_sound) < sound_at:
            sound_at, failed_by = age(last_sound), age(record.failure_time)
    return sound_at, failed_by


def case_of(trace: PanelTrace, record: PanelRecord, model: Model, exact: bool) -> Case:
    sound_at, failed_by = ages_of(trace, record, exact)
    read_at = max(sound_at, min(failed_by, _MIN_RATE_DAYS))
    ages = [0.0]
    rows: list[dict[str, tuple[float, ...]]] = [{}]
    for history in trace.histories(model):
        if history.age_days() > read_at:
            break
        # Whole cycles only, where a rate does not depend on the hour.
        if history.activity.time == history.totals.time / DAY:
            ages.append(max(history.age_days(), _EARLIEST_DAYS))
            behind = history.lagged_measures
            rows.append({m: (*now, *behind.get(m, now)) for m, now in measures_of(history).items()})
    measured = {m: np.array([row.get(m, (0.0,) * 4) for row in rows]) for m in rows[-1]}
    coating = record.coating or trace.coating or ANY_COATING
    return Case(trace.platform, coating, sound_at, failed_by, read_at, np.array(ages), measured)
