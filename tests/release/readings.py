"""Fixed readings, shaped as on the `readings` topic. Recorded results rest on them: do not edit."""

import math
import random

START = 1_772_323_200  # 2026-03-01T00:00:00Z
DAY = 86_400


def chamber_readings(days=24):
    """Wet from 08:00 to 16:00. Panels 1 and 2 fail on day 14, and panel 3 stays sound."""
    draw = random.Random(1).random
    readings = []
    for day in range(days):
        taus = {
            panel: (2.5 if day >= 14 and panel != "3" else 1.0) * (0.95 + 0.1 * draw())
            for panel in "123"
        }
        heights = {panel: 0.8 + 0.4 * draw() for panel in "123"}
        for step in range(48):
            hour = step / 2
            wet = 8 <= hour < 16
            currents = {
                panel: _current(hour, heights[panel], taus[panel]) * (0.998 + 0.004 * draw())
                for panel in "123"
            }
            readings.append(
                {
                    "time": START + day * DAY + step * 1800,
                    "rh": round((95 if wet else 30) + draw(), 2),
                    "conductance_us": round((9900 if wet else 10) + draw(), 2),
                    "air_temp_c": round((45 if wet else 25) + draw(), 2),
                    "surface_temp_c": round((44 if wet else 26) + draw(), 2),
                    "current_ua": {panel: round(value, 5) for panel, value in currents.items()},
                }
            )
    return readings


def troubled_readings():
    """The same, with a burst of activity, a gap and each kind of sensor fault."""
    readings = []
    for reading in chamber_readings():
        day, currents = (reading["time"] - START) / DAY, reading["current_ua"]
        if 3.4 < day < 3.6:
            continue
        if day == 5:
            reading["rh"] = 150.0
        if 10 <= day < 12:
            currents["3"] = round(currents["3"] * 400, 3)
        if 17 <= day < 20:
            currents["2"] = None
        if 20.7 <= day < 22.3:
            reading["rh"] = 30.0
        readings.append(reading)
    return readings


def _current(hour, height, tau):
    if hour < 8:
        return 0.02
    if hour < 16:
        return height * (1 - 0.02 * abs(hour - 14))
    return 0.02 + 0.9 * height * math.exp((16 - hour) / tau)
