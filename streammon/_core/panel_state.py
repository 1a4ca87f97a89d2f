"""A panel's state in one word: worked out here, and worded alike wherever people see it."""

from collections.abc import Iterable
from typing import NamedTuple

from streammon._core.messages import Alarm, Forecast, PanelState
from streammon._core.panels import UNCOATED
from streammon._core.settings import Settings
from streammon._core.times import DAY

_STALE_AFTER = 45 * DAY


class Wording(NamedTuple):
    word: str
    meaning: str


# Most urgent first.
STATES: dict[PanelState, Wording] = {
    "failed": Wording("Failed", "An inspection or the detector found it failed."),
    "inspect": Wording("Inspect now", "It may well have failed already."),
    "overdue": Wording("Overdue", "It has outlived its forecast."),
    "unwatched": Wording("Not watched", "The sensors could not show its failure."),
    "soon": Wording("Due soon", "Its failure window is about to open, or has."),
    "stale": Wording("Out of date", "No recent readings tell of it."),
    "learning": Wording("Learning", "There are too few readings for a forecast."),
    "paused": Wording("Paused", "It is out of exposure."),
    "uncoated": Wording("Uncoated", "It has no coating to fail."),
    "ok": Wording("OK", "No failure is expected soon."),
}


def state_of(
    forecast: Forecast, settings: Settings, *, suspected: bool, paused: bool
) -> PanelState:
    """As of the forecast's own time. Outdoors no panel is watched, so that goes without saying."""
    window, lead = forecast.window, settings.alarms.lead_days * DAY
    is_blind = forecast.detector is not None and forecast.detector.state == "blind"
    holds: dict[PanelState, object] = {
        "uncoated": forecast.coating == UNCOATED,
        "failed": forecast.status == "failed",
        "inspect": suspected or (forecast.unseen_failure_probability or 0) >= 0.5,
        "paused": paused,
        "overdue": forecast.status == "overdue",
        "unwatched": is_blind and settings.profile == "lab",
        "soon": window and window.start - forecast.time <= lead,
        "learning": forecast.status == "learning",
    }
    return next((state for state, is_so in holds.items() if is_so), "ok")


def state_now(forecast: Forecast | None, alarms: Iterable[Alarm], now: float) -> PanelState:
    """With what has happened since the forecast. `alarms` are its platform's."""
    if forecast is None:
        return "learning"
    state = forecast.state or forecast.status
    is_silent = any(alarm.kind == "no_data" and alarm.state == "active" for alarm in alarms)
    if now - forecast.time > _STALE_AFTER and state in ("ok", "learning", "soon"):
        return "stale"
    return "stale" if is_silent and state in ("ok", "learning") else state
