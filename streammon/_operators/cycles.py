"""Finds a platform's daily cycles, and the drying that ends each one's main wet period."""

from dataclasses import dataclass, field
from typing import NamedTuple

from streammon._core.settings import CycleSettings
from streammon._core.state import NEVER, Shared
from streammon._core.times import DAY, HOUR

# A cycle may end early or late to fall into step with the chamber or the weather.
_SHORTEST = 20 * HOUR
_LONGEST = 36 * HOUR
# A dip this short, such as an opened door, does not split a wet period.
_BRIDGED_DIP = 0.5 * HOUR
# A spray is shorter, and leaves a false tail.
_SHORTEST_SOAK = 0.75 * HOUR
# How far back a cycle's tails may lie when it ends.
MEMORY = _LONGEST + HOUR


class Span(NamedTuple):
    """A finished cycle. `dried_at` is None if no main wet period was seen to end."""

    start: float
    end: float
    dried_at: float | None
    saw_humidity: bool
    # The start and end of each dry spell that followed a soak.
    dry_spells: tuple[tuple[float, float], ...] = ()


@dataclass(slots=True)
class CycleFinder:
    """Ends a cycle once the tail after its longest wet period is in, or after a day without one.

    Taking the longest wet period passes over the short false tails of salt sprays.
    """

    settings: Shared[CycleSettings]
    max_gap: float
    start: float
    dried_at: float = NEVER
    tail_until: float = NEVER
    main_length: float = 0.0
    wet: bool = False
    wet_since: float = NEVER
    dry_since: float = NEVER
    last_rh_time: float = NEVER
    dry_spells: list[tuple[float, float]] = field(default_factory=list)

    def update(self, time: float, rh: float | None) -> Span | None:
        """Take the next reading. A cycle that it ends is returned, and does not include it."""
        span = self._close(time) if time - self.start >= _SHORTEST and self._is_over(time) else None
        if rh is not None:
            if time - self.last_rh_time > self.max_gap:
                self.wet, self.dry_since = False, NEVER
            self.last_rh_time = time
            if (rh > self.settings.wet_rh) != self.wet:
                self._turn(time)
        return span

    def _turn(self, time: float) -> None:
        self.wet = not self.wet
        if self.wet:
            self._end_dry_spell(time)
            if time - self.dry_since > _BRIDGED_DIP:
                self.wet_since = time
            return
        self.dry_since = time
        length = time - self.wet_since
        if length >= self.settings.min_wet_hours * HOUR and length > self.main_length:
            self.main_length, self.dried_at = length, time
            self.tail_until = time + self.settings.tail_hours * HOUR

    def _end_dry_spell(self, time: float) -> None:
        was_soaked = self.dry_since - self.wet_since >= _SHORTEST_SOAK
        if was_soaked and self.start <= self.dry_since <= time - _BRIDGED_DIP:
            self.dry_spells.append((self.dry_since, time))

    def _is_over(self, time: float) -> bool:
        if not self.main_length:
            return time - self.start >= DAY
        outlasted = self.wet and time - self.wet_since > self.main_length
        return time >= self.tail_until and (not outlasted or time - self.start >= _LONGEST)

    def _close(self, time: float) -> Span:
        dried_at = self.dried_at if self.main_length else None
        if not self.wet:
            self._end_dry_spell(time)
        saw_humidity = self.last_rh_time >= self.start
        span = Span(self.start, time, dried_at, saw_humidity, tuple(self.dry_spells))
        self.start, self.main_length, self.dry_spells = time, 0.0, []
        self.dried_at = self.tail_until = NEVER
        return span
