"""Checks on the sensors themselves."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from streammon._core.reading import PLATFORM_CHANNELS, Reading
from streammon._core.series import Floats, Series
from streammon._core.state import NEVER
from streammon._core.times import DAY, HOUR
from streammon._operators.vectorised import Flags

# Wide on purpose: humidity sensors read a little over 100 when wet.
_RH = (-5.0, 110.0)
_CONDUCTANCE_US = (-10.0, 1e7)
_TEMPERATURE_C = (-90.0, 200.0)
_CURRENT_UA = 1e6
# Fog holds a sound sensor at its top value for days.
_SATURATED_RH = 99.0
_SATURATED_PATIENCE = 7
# A clean surface rests at the sensor's lowest value until water all but condenses on it.
_CLEAN_US = 5.0
_CONDENSING_RH = 90.0
# An impossible value keeps the fault standing this long, so that a flickering one alarms once.
_IMPOSSIBLE_HOLD = DAY

_BOUNDS = {
    "rh": _RH,
    "conductance_us": _CONDUCTANCE_US,
    "air_temp_c": _TEMPERATURE_C,
    "surface_temp_c": _TEMPERATURE_C,
    "current_ua": (-_CURRENT_UA, _CURRENT_UA),
}


def impossible(channel: str, values: Floats) -> Flags:
    low, high = _BOUNDS[channel]
    return (values < low) | (values > high)


class _Stillness(NamedTuple):
    """The last value, how long it has stood, and the longest that any stood."""

    value: float | None
    seconds: float
    longest: float


def _stillness(values: Floats, steps: Floats, value: float | None, seconds: float) -> _Stillness:
    read = np.isfinite(values)
    if not read.any():
        return _Stillness(value, seconds, 0.0)
    values = values[read]
    moved = np.append(True, values != np.append(np.nan if value is None else value, values[:-1]))
    steps = np.append(seconds, np.where(moved[1:], 0.0, steps[read]))
    starts = np.flatnonzero(moved)
    last = float(np.cumsum(steps[starts[-1] :])[-1])
    return _Stillness(float(values[-1]), last, float(np.add.reduceat(steps, starts).max()))


@dataclass(slots=True)
class SensorChecks:
    """Drops impossible values and keeps `faults`, a sentence for each thing that looks wrong.

    Spans are in seconds, and count observed time only.
    """

    stuck_rh: float
    stuck_conductance: float
    wet_rh: float
    max_gap: float
    faults: dict[str, str] = field(default_factory=dict)
    last_time: float = NEVER
    impossible_at: float = NEVER
    rh: float | None = None
    rh_still: float = 0.0
    conductance: float | None = None
    conductance_still: float = 0.0

    def update(self, reading: Reading) -> Reading:
        """Return the reading without its impossible values."""
        time, rh, conductance, air, surface, currents = reading
        possible = (
            (rh is None or _RH[0] <= rh <= _RH[1])
            and (conductance is None or _CONDUCTANCE_US[0] <= conductance <= _CONDUCTANCE_US[1])
            and (air is None or _TEMPERATURE_C[0] <= air <= _TEMPERATURE_C[1])
            and (surface is None or _TEMPERATURE_C[0] <= surface <= _TEMPERATURE_C[1])
        )
        for current in currents.values():
            if not -_CURRENT_UA <= current <= _CURRENT_UA:
                possible = False
        if not possible:
            reading = self._drop_impossible(reading)
            rh, conductance = reading.rh, reading.conductance_us
        step = time - self.last_time
        self.last_time = time
        if step > self.max_gap:
            step = 0.0
        faults = self.faults
        if rh is not None:
            if rh != self.rh:
                self.rh, self.rh_still = rh, 0.0
            else:
                self._rh_stood_still(rh, step)
        if conductance is not None:
            if conductance != self.conductance:
                self.conductance, self.conductance_still = conductance, 0.0
            elif rh is not None and rh > (
                self.wet_rh if conductance > _CLEAN_US else _CONDENSING_RH
            ):
                self._conductance_stood_still(conductance, step)
        if faults:
            self._drop_mended(time)
        return reading

    def pass_if_sound(self, block: Series) -> bool:
        """`update` for many readings, if none of them is or causes a fault; else change nothing."""
        columns = [(name, getattr(block, name)) for name in PLATFORM_CHANNELS]
        columns += [("current_ua", column) for column in block.current_ua.values()]
        if self.faults or any(impossible(name, column).any() for name, column in columns):
            return False
        steps = np.diff(block.time, prepend=self.last_time)
        steps[steps > self.max_gap] = 0.0
        wet = block.rh > np.where(block.conductance_us > _CLEAN_US, self.wet_rh, _CONDENSING_RH)
        rh = _stillness(block.rh, steps, self.rh, self.rh_still)
        salt = _stillness(
            block.conductance_us, steps * wet, self.conductance, self.conductance_still
        )
        # A second's margin covers the rounding of sums taken in another order.
        if rh.longest + 1 >= self.stuck_rh or salt.longest + 1 >= self.stuck_conductance:
            return False
        self.rh, self.rh_still, self.last_time = rh.value, rh.seconds, float(block.time[-1])
        self.conductance, self.conductance_still = salt.value, salt.seconds
        return True

    def _rh_stood_still(self, rh: float, step: float) -> None:
        self.rh_still += step
        limit = self.stuck_rh * (_SATURATED_PATIENCE if rh >= _SATURATED_RH else 1)
        if self.rh_still >= limit:
            self.faults["rh"] = f"RH has read exactly {rh:g} % for {limit / HOUR:g} hours"

    def _conductance_stood_still(self, conductance: float, step: float) -> None:
        self.conductance_still += step
        if self.conductance_still >= self.stuck_conductance:
            self.faults["conductance"] = (
                f"conductance has read exactly {conductance:g} µS through "
                f"{self.stuck_conductance / HOUR:g} wet hours"
            )

    def _drop_mended(self, time: float) -> None:
        if not self.rh_still:
            self.faults.pop("rh", None)
        if not self.conductance_still:
            self.faults.pop("conductance", None)
        if time - self.impossible_at >= _IMPOSSIBLE_HOLD:
            self.faults.pop("impossible", None)

    def _drop_impossible(self, reading: Reading) -> Reading:
        def kept(name: str, value: float | None, bounds: tuple[float, float]) -> float | None:
            if value is None or bounds[0] <= value <= bounds[1]:
                return value
            self.faults.setdefault("impossible", f"{name} read {value:g}, which is impossible")
            return None

        self.impossible_at = reading.time
        return Reading(
            reading.time,
            kept("RH", reading.rh, _RH),
            kept("conductance", reading.conductance_us, _CONDUCTANCE_US),
            kept("air temperature", reading.air_temp_c, _TEMPERATURE_C),
            kept("surface temperature", reading.surface_temp_c, _TEMPERATURE_C),
            {
                panel: current
                for panel, current in sorted(reading.current_ua.items())
                if kept(f"the current of panel {panel}", current, (-_CURRENT_UA, _CURRENT_UA))
                is not None
            },
        )
