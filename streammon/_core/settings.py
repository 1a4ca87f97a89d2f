"""The settings that results depend on. `docs/settings.md` explains each."""

import difflib
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from streammon._core.logbook import RatingLimit
from streammon._core.times import LAST_TIME, Time, parse_time

Profile = Literal["lab", "outdoor"]
ForecasterName = Literal["auto", "calendar", "paper-corrosion", "paper-environment", "paper-hybrid"]

Positive = Annotated[float, Field(gt=0, le=1e9)]
NonNegative = Annotated[float, Field(ge=0, le=1e9)]
Sizeable = Annotated[float, Field(ge=0.001, le=1e6)]
Fraction = Annotated[float, Field(gt=0, lt=1)]

# Conductance levels in µS for environment and hybrid events.
_CONDUCTANCE_LEVELS = {"lab": (9500.0, 7000.0), "outdoor": (50.0, 50.0)}


class Section(BaseModel):
    """A frozen group of settings that names a misspelt key with its likely match."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_keys(cls, values: Any) -> Any:
        aliases = {field.alias for field in cls.model_fields.values()}
        for key in values if isinstance(values, dict) else ():
            if key not in cls.model_fields and key not in aliases:
                likely = difflib.get_close_matches(str(key).lower(), cls._known_keys(), n=1)
                hint = f" (did you mean {cls._known_keys()[likely[0]]!r}?)" if likely else ""
                raise ValueError(f"unknown key {key!r}{hint}")
        return values

    @classmethod
    def _known_keys(cls) -> dict[str, str]:
        """Each key here or one section down, with its full name."""
        keys = {
            inner: f"{name}.{inner}"
            for name, field in cls.model_fields.items()
            if isinstance(field.default, Section)
            for inner in type(field.default).model_fields
        }
        return keys | {name: name for name in cls.model_fields}


class EventSettings(Section):
    """The definitions of the three event kinds. A level left unset comes from the profile."""

    peak_window_hours: Sizeable = 24
    peak_quantile: Fraction = 0.55
    peak_radius_hours: Sizeable = 3
    min_current_ua: NonNegative = 0
    environment_rh: NonNegative = 70
    environment_wet_hours: NonNegative = 2
    environment_conductance_us: NonNegative | None = None
    environment_contaminant_hours: NonNegative = 0.5
    hybrid_rh: NonNegative = 70
    hybrid_wet_hours: NonNegative = 4
    hybrid_conductance_us: NonNegative | None = None
    hybrid_contaminant_hours: NonNegative = 0.5
    use_conductance: bool = True

    def for_profile(self, profile: Profile) -> Self:
        """Fill in the levels that were left unset."""
        names = ("environment_conductance_us", "hybrid_conductance_us")
        levels = zip(names, _CONDUCTANCE_LEVELS[profile], strict=True)
        unset = {name: level for name, level in levels if getattr(self, name) is None}
        return self.model_copy(update=unset)


class ReadingSettings(Section):
    """Which readings count, and for how long."""

    max_gap_hours: Sizeable = 2
    current_floor_ua: NonNegative = 0.01
    stray_hours: Sizeable = 48
    earliest_time: Time = parse_time("2001-01-01")
    latest_time: Time = parse_time("2090-01-01")

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if not self.earliest_time < self.latest_time <= LAST_TIME:
            raise ValueError("earliest_time must be before latest_time, and that before 9890")
        return self


class CycleSettings(Section):
    """How the daily cycle and its drying tail are found, and what makes a fit good."""

    wet_rh: Sizeable = 70
    min_wet_hours: Sizeable = 3
    tail_hours: Annotated[float, Field(ge=1, le=12)] = 7
    min_tail_points: Annotated[int, Field(ge=4)] = 5
    min_r_squared: Fraction = 0.9
    max_tau_error: Sizeable = 0.25


class OnsetSettings(Section):
    """The WLCUSUM detector on `tau`. A threshold left unset comes from the method."""

    method: Literal["standardised", "paper"] = "standardised"
    window: Annotated[int, Field(ge=1, le=1000)] = 3
    threshold: Positive | None = None
    false_alarm_rate: Annotated[float, Field(ge=1e-12, lt=1)] = 0.01
    baseline_cycles: Annotated[int, Field(ge=3, le=1000)] = 7
    max_baseline_cycles: Annotated[int, Field(ge=3, le=1000)] = 42
    lag_cycles: Annotated[int, Field(ge=0, le=1000)] = 6
    prior_spread: Sizeable = 0.15
    cap: Sizeable = 3.5
    min_shift: Sizeable = 2.5
    tau_unit_hours: Sizeable = 1


class ForecastSettings(Section):
    horizon_days: Annotated[float, Field(ge=14, le=36500)] = 3650
    trajectories: Annotated[int, Field(ge=1, le=10_000)] = 10


class AlarmSettings(Section):
    lead_days: Sizeable = 7
    inspection_probability: Fraction = 0.25
    activity_ratio: Annotated[float, Field(gt=1)] = 3
    stuck_rh_hours: Sizeable = 24
    stuck_conductance_wet_hours: Sizeable = 72


def _rating_limit(text: str) -> str:
    return "{}{}{:.12g}".format(*RatingLimit.parse(text))


class Settings(Section):
    """Everything that decides what the pipeline makes of its readings.

    >>> Settings(profile="outdoor", events={"peak_quantile": 0.6}).events.peak_quantile
    0.6
    """

    profile: Profile = "lab"
    forecaster: ForecasterName = "auto"
    prefix: Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,64}(/[A-Za-z0-9_-]{1,64}){0,7}$")] = (
        "streammon"
    )
    fails_at: tuple[Annotated[str, AfterValidator(_rating_limit)], ...] = ()
    readings: ReadingSettings = ReadingSettings()
    events: EventSettings = EventSettings()
    cycles: CycleSettings = CycleSettings()
    onset: OnsetSettings = OnsetSettings()
    forecast: ForecastSettings = ForecastSettings()
    alarms: AlarmSettings = AlarmSettings()
