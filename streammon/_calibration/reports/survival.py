"""The chart of each coating's share of sound panels against age."""

from collections.abc import Mapping
from html import escape

import numpy as np

from streammon._calibration.life.survival import MedianFit, turnbull
from streammon._charts.figures import BLUE, GREEN, GREY, ORANGE, PURPLE, Json, numbers, tint

SURVIVAL_KEY = (
    "The share of each coating still sound. A solid line is what was seen; it slopes where "
    "failures lay between two inspections. The dotted line is the fit, with its 90 % band."
)
_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, "#8a6d00", GREY)


def survival_figure(fits: Mapping[str, MedianFit]) -> Json:
    seen = {name: turnbull(fit.lives) for name, fit in fits.items()}
    oldest = 1.15 * max([1.0, *(ages[-1] for ages, _ in seen.values())])
    days = np.linspace(0, oldest, 60)
    data: list[Json] = []
    for number, (name, fit) in enumerate(fits.items()):
        colour = _COLOURS[number % len(_COLOURS)]
        # Plotly reads markup in a name.
        label = f"{escape(name, quote=False)} ({len(fit.lives)})"
        own = {"mode": "lines", "legendgroup": str(number), "name": label, "showlegend": False}
        if fit.has_floor and fit.has_ceiling:
            low, middle, high = fit.sound_share(days)
            band = {"x": numbers([*days, *days[::-1]]), "y": numbers([*low, *high[::-1]])}
            band_look = {"fill": "toself", "fillcolor": tint(colour, 0.13), "line": {"width": 0}}
            dotted = {"line": {"color": colour, "width": 1.2, "dash": "dot"}}
            data.append(own | band | band_look | {"hoverinfo": "skip"})
            data.append(own | {"x": numbers(days), "y": numbers(middle)} | dotted)
        solid = {"line": {"color": colour, "width": 2.2}, "showlegend": True}
        data.append(own | dict(zip("xy", map(numbers, seen[name]), strict=True)) | solid)
    share = {"title": {"text": "Still sound"}, "tickformat": ".0%", "range": [-0.02, 1.04]}
    age = {"title": {"text": "Days of exposure"}, "range": [0, oldest]}
    return {
        "data": data,
        "layout": {"xaxis": age, "yaxis": share, "showlegend": True, "height": 320},
    }
