"""Readings whose right answers are known by construction."""

import math

from streammon._core.channels import BUILT_IN
from streammon._core.reading import Reading

START = 1_772_323_200.0  # 2026-03-01T00:00:00Z
HOUR = 3600.0
DAY = 24 * HOUR


def reading_at(time, rh=None, conductance=None, air=None, surface=None, current_ua=None, **further):
    values = dict(zip(BUILT_IN, (rh, conductance, air, surface), strict=False)) | further
    return changed(Reading(time, {}, current_ua or {}), **values)


def changed(reading, **values):
    """With other values of some channels; None leaves one out."""
    channels = {name: v for name, v in (reading.channels | values).items() if v is not None}
    return reading._replace(channels=channels)


def plain_days(days, tau=lambda day: 1.0, height=lambda day: 1.0, minutes=30, start=START):
    """Wet from 08:00 to 16:00 with one peak at 14:00, then an exact exponential tail."""
    readings = []
    for step in range(int(days * 1440 / minutes)):
        day, hour = divmod(step * minutes / 60, 24)
        wet, top = 8 <= hour < 16, height(int(day))
        if wet:
            current = top * (1 - 0.01 * abs(hour - 14))
        else:
            current = 0.02 + (
                0.9 * top * math.exp((16 - hour) / tau(int(day))) if hour >= 16 else 0
            )
        wobble = step % 3 / 10
        rh, conductance = (95 + wobble, 9900 + wobble) if wet else (30 + wobble, 10 + wobble)
        readings.append(
            reading_at(start + step * minutes * 60, rh, conductance, 25.0, 25.0, {"1": current})
        )
    return readings


def failing_days(days=22, onset=14, **options):
    return plain_days(days, tau=lambda day: 2.5 if day >= onset else 1.0, **options)
