"""The logger: noise, rounding, and the limits of real Acuity devices."""

import numpy as np

from streammon._core.series import Floats, Series
from streammon_simulators._draws import Draws

CURRENT_FLOOR_UA = 0.01
CONDUCTANCE_RANGE_US = (5.0, 10_000.0)


def measure(truth: Series, draws: Draws, noise: float) -> Series:
    """Log true values. `noise` is relative, and applies to current and conductance."""
    count = len(truth)

    def scaled(name: str, values: Floats) -> Floats:
        return values * draws.factors(f"noise/{name}", noise, count)

    def shifted(name: str, values: Floats, spread: float) -> Floats:
        return (values + spread * draws.normal(f"noise/{name}", count)).round(2)

    conductance = scaled("conductance", truth.conductance_us)
    return Series(
        truth.time,
        {
            "rh": shifted("rh", truth.rh, 0.5).clip(0, 100),
            "conductance_us": conductance.round(1).clip(*CONDUCTANCE_RANGE_US),
            "air_temp_c": shifted("air", truth.channel("air_temp_c"), 0.1),
            "surface_temp_c": shifted("surface", truth.channel("surface_temp_c"), 0.1),
        },
        {
            panel: np.maximum(scaled(panel, current).round(5), CURRENT_FLOOR_UA)
            for panel, current in truth.current_ua.items()
        },
    )
