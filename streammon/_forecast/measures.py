"""The measures of exposure that a damage model may run on."""

from streammon._forecast.history import PanelHistory
from streammon._forecast.life import Measure

WEATHER_MEASURES: tuple[Measure, ...] = ("environment_events", "wet_hours", "conductance")
# These rise and fall with the heights of the peaks, and not only with their number.
MARKED_MEASURES: tuple[Measure, ...] = ("corrosion_marks", "hybrid_marks", "charge")

MEASURE_NAMES: dict[Measure, str] = {
    "corrosion_events": "corrosion events",
    "corrosion_marks": "summed corrosion peaks",
    "hybrid_events": "hybrid events",
    "hybrid_marks": "summed hybrid peaks",
    "charge": "charge",
    "environment_events": "environment events",
    "wet_hours": "wet hours",
    "conductance": "salt (conductance)",
}


def measures_of(history: PanelHistory) -> dict[Measure, tuple[float, float]]:
    """Each measure's total, and the days for which its sensors were read."""
    totals, event_counts = history.totals, history.event_counts
    current, humidity = totals.current_hours / 24, totals.humidity_hours / 24
    both = min(current, humidity)
    return {
        "corrosion_events": (event_counts["corrosion"].count, current),
        "corrosion_marks": (event_counts["corrosion"].mark_sum, current),
        "hybrid_events": (event_counts["hybrid"].count, both),
        "hybrid_marks": (event_counts["hybrid"].mark_sum, both),
        "charge": (totals.charge_coulombs, current),
        "environment_events": (event_counts["environment"].count, humidity),
        "wet_hours": (totals.wet_hours, humidity),
        "conductance": (totals.microsiemens_hours, totals.conductance_hours / 24),
    }
