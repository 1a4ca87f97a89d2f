"""Bring a channel into its own unit, and say where its values cannot be what they claim."""

import numpy as np

from streammon._core.series import Floats
from streammon._files.readings.report import Report, counted, shown
from streammon._files.readings.units import UNITS, Unit, own_unit, quantity_of, unit_choices
from streammon._files.tables.numbers import convert
from streammon._files.times.dates import Integers

# What loggers write for no value. 9999 is a real conductance, so the second set is not for all.
_CODES = (-99999, -9999.99, -9999.9, -9999, -7999, -6999, -999.99, -999.9, -999, -888.88)
_WEATHER_CODES = (*_CODES, -99.99, -99.9, -99, 999, 999.9, 6999, 7999, 9999, 9999.9, 99999)

# The range of any sound value, then the least that a sound column reaches.
_PLAUSIBLE = {
    "rh": ((-5, 110), 1.1),
    "conductance": ((-10, 1e6), 0.1),
    "air_temp": ((-70, 90), 0),
    "surface_temp": ((-70, 120), 0),
    "current": ((-1e4, 1e4), 1e-3),
}


def finish_channel(
    role: str, title: str, values: Floats, unit: Unit | None, lines: Integers, report: Report
) -> tuple[Floats, Unit]:
    """The values in the role's own unit, and the unit that they were read in."""
    quantity = quantity_of(role)
    codes = _CODES if quantity in ("current", "conductance") else _WEATHER_CODES
    suspects = np.flatnonzero((values <= -99) | (values >= 999))
    if len(coded := suspects[(values[suspects, None] == codes).any(axis=1)]):
        text = f"{values[coded[0]]:g} in {shown(title)} is a code for no value"
        report.note(f"{text}; {counted(len(coded), 'cell')} taken as missing", lines[coded[0]])
        values[coded] = np.nan
    if np.isnan(values).all():
        if role.startswith("current_"):
            report.note(f"{shown(title)} holds no values")
        return values, unit or own_unit(role)
    unit = unit or _likely_unit(role, title, values, report)
    values = convert(values, unit)
    (low, high), least_peak = _PLAUSIBLE[quantity]
    symbol = own_unit(role).symbol
    advice = f"it was read in {unit.symbol}; if that is wrong, give --unit {role}="
    advice += unit_choices(role)
    if (outside := (values < low) | (values > high)).any():
        at = int(outside.argmax())
        report.warn(
            f"{values[at]:g} {symbol} in {shown(title)} is implausible "
            f"({counted(int(outside.sum()), 'such value')}, kept); {advice}",
            lines[at],
        )
    elif 0 < (peak := np.fmax.reduce(np.abs(values))) < least_peak:
        report.warn(f"{shown(title)} never exceeds an implausible {peak:g} {symbol}; {advice}")
    return values, unit


def _likely_unit(role: str, title: str, values: Floats, report: Report) -> Unit:
    if role != "rh":
        report.note(f"{shown(title)} states no unit and is taken as °C (else --unit {role}=F)")
        return own_unit(role)
    # A dead sensor also reads about 0 or 1, but does not vary.
    low, high = np.nanmin(values), np.nanmax(values)
    if 0 <= low < high <= 1.1 and high > 0.2:
        report.note(f"{shown(title)} stays below 1.1 and is read as a fraction (else --unit rh=%)")
        return UNITS["rh"]["fraction"]
    return own_unit(role)
