"""The chamber programmes, as stages. `docs/simulators.md` says which figures are assumed."""

from typing import Literal, NamedTuple

STEPS_PER_HOUR = 12


class Stage(NamedTuple):
    """`water` is a short spray, salt fog, clean humidity, a fog that is clearing, or none."""

    hours: float
    rh: float
    temp_c: float
    water: Literal["spray", "fog", "humid", "clearing", "dry", "room"]


def _room(hours: float) -> Stage:
    return Stage(hours, 45, 25, "room")


def _ramp(hours: int, start: float, end: float, temp_c: float) -> list[Stage]:
    levels = [start + (end - start) * (n + 0.5) / (4 * hours) for n in range(4 * hours)]
    return [Stage(0.25, rh, temp_c, "clearing" if rh > 76 else "dry") for rh in levels]


IDLE = _room(1)
_STEP = 1 / STEPS_PER_HOUR
_SPRAY = Stage(_STEP, 100, 25, "spray")
_J2334 = [Stage(6, 99, 50, "humid"), Stage(0.25, 100, 25, "fog"), Stage(17.75, 50, 60, "dry")]
_ISO_16701 = [*_ramp(2, 95, 50, 35), Stage(4, 50, 35, "dry"), *_ramp(2, 50, 95, 35)]

# Each fills a whole number of days.
PROGRAMMES: dict[str, list[Stage]] = {
    "gmw14872": [
        _room(_STEP),
        *[_SPRAY, _room(1.5 - _STEP)] * 4,
        _room(2 - _STEP),
        Stage(8, 99, 49, "humid"),
        # The heaters start before the walls are dry.
        Stage(2 * _STEP, 99, 60, "clearing"),
        Stage(8 - 2 * _STEP, 24, 60, "dry"),
    ],
    "j2334": _J2334,
    "j2334-weekdays": [*_J2334 * 5, Stage(48, 50, 60, "dry")],
    "iso14993": [Stage(2, 99, 35, "fog"), Stage(4, 25, 60, "dry"), Stage(2, 97, 50, "humid")] * 3,
    "iso16701": [
        *[Stage(0.25, 99, 35, "fog"), Stage(3.75, 95, 35, "humid"), *_ISO_16701],
        *[Stage(4, 95, 35, "humid"), *_ISO_16701],
    ],
    "iso12944-9": [
        Stage(72, 99, 35, "fog"),
        Stage(24, 50, -20, "dry"),
        *[Stage(4, 20, 60, "dry"), Stage(4, 99, 50, "humid")] * 9,
    ],
    "g85-a5": [Stage(1, 99, 25, "fog"), Stage(1, 40, 35, "dry")] * 12,
    "g85-a2": [Stage(0.75, 99, 49, "fog"), Stage(2, 30, 49, "dry"), Stage(3.25, 95, 49, "humid")]
    * 4,
    "b117": [Stage(24, 99, 35, "fog")],
}
