"""The forecaster that uses no sensor: the quartiles of age at failure."""

from streammon._core.settings import Settings
from streammon._core.times import HOUR
from streammon._forecast.history import PanelView
from streammon._forecast.model import Model, for_coating
from streammon._forecast.prediction import Prediction


def calendar_window(view: PanelView, model: Model, settings: Settings) -> Prediction:
    history = view.history
    ages = for_coating(model.hours_at_failure, history.coating)
    if ages is None:
        return Prediction("No ages at failure are known: calibrate a model.", learning=True)
    rest = max((history.paused_until or 0.0) - history.totals.time, 0.0)
    start = history.start + history.totals.paused_hours * HOUR + rest
    end = start + ages.high * HOUR
    return Prediction(
        f"Age alone: half of such panels fail at {ages.low / 24:.0f} to {ages.high / 24:.0f} days.",
        (start + ages.low * HOUR, end),
        calibrated=model.calibrated,
        overdue=end < history.totals.time,
    )
