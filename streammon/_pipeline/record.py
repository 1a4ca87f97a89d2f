"""A whole record, from files or from a monitor's folder: what every answer is worked out from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from streammon._core.logbook import Entry
from streammon._core.series import Series
from streammon._forecast.model import Model
from streammon._operators.strays import counted_times
from streammon._pipeline.corrections import Corrections
from streammon._pipeline.method import Method


@dataclass(frozen=True)
class Record:
    """Each mapping is by platform. `adoptions` are the learnt models, each after its time."""

    method: Method
    readings: Mapping[str, Series]
    entries: Mapping[str, list[Entry]]
    adoptions: Mapping[str, Sequence[tuple[float, Model]]] = field(default_factory=dict)

    def counted(self, platform: str) -> Series:
        """The readings that the pipeline takes in: corrected, and without strays."""
        series = Corrections(self.entries[platform]).apply_to(self.readings[platform])
        times = counted_times(series.time, self.method.settings.readings)
        return series if len(times) == len(series) else series.rows(np.isin(series.time, times))

    def adopting(self, model: Model) -> "Record":
        """With a learnt model for the latest forecasts. Earlier ones stay free of hindsight."""
        limits, adoptions = self.method.settings.readings, {}
        for platform, series in self.readings.items():
            last = counted_times(series.time, limits)[-1:].tolist()
            since = max([self.method.timeline(self.entries[platform]).end, *last])
            adoptions[platform] = [(since, model)]
        return replace(self, adoptions=adoptions)

    def parts(self) -> list["Record"]:
        """One for each platform, to hand to a worker."""
        return [
            Record(self.method, {p: series}, {p: self.entries[p]}, {p: self.adoptions.get(p, ())})
            for p, series in self.readings.items()
        ]
