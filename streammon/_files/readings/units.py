"""The units that each quantity may come in, and their spellings."""

import functools
import re
import unicodedata
from typing import NamedTuple


class Unit(NamedTuple):
    """`(value - zero) * scale` is in the quantity's own unit."""

    symbol: str
    scale: float = 1.0
    zero: float = 0.0


_TEMPERATURES = {"c": Unit("°C"), "f": Unit("°F", 5 / 9, 32), "k": Unit("K", 1, 273.15)}

# The first unit of each quantity is the one that results are computed in.
UNITS = {
    "rh": {"%": Unit("%"), "fraction": Unit("fraction", 100)},
    "conductance": {
        "us": Unit("µS"),
        "ns": Unit("nS", 1e-3),
        "ms": Unit("mS", 1e3),
        "s": Unit("S", 1e6),
    },
    "air_temp": _TEMPERATURES,
    "surface_temp": _TEMPERATURES,
    "current": {
        "ua": Unit("µA"),
        "pa": Unit("pA", 1e-6),
        "na": Unit("nA", 1e-3),
        "ma": Unit("mA", 1e3),
        "a": Unit("A", 1e6),
    },
}

_SPELLINGS = (
    (r"[\s()\[\]_.]", ""),
    # A sign that a wrong code page has mangled or lost can only have been µ or °.
    (r"^(â?μ|î1\u20444|micro|[?\ufffd]+)(?=[as])", "u"),
    (r"^(â?°|â?o|deg(rees?)?|[*?\ufffd\u030a]+)(?=[cfk])", ""),
    (r"^milli", "m"),
    (r"^nano", "n"),
    (r"amp(ere)?s?$", "a"),
    (r"siemens$", "s"),
    (r"^(c)elsius$|^(f)ahrenheit$|^(k)elvin$", r"\1\2\3"),
    (r"^(%rh|rh%|pct|percent)$", "%"),
    (r"^(frac|0-1)$", "fraction"),
)


def quantity_of(role: str) -> str:
    """`current_2` measures `current`; any other role is its own quantity."""
    return "current" if role.startswith("current_") else role


def own_unit(role: str) -> Unit:
    return next(iter(UNITS[quantity_of(role)].values()))


@functools.lru_cache(maxsize=1024)
def known_unit(role: str, text: str) -> Unit | None:
    spelling = unicodedata.normalize("NFKC", text).casefold()
    for pattern, replacement in _SPELLINGS:
        spelling = re.sub(pattern, replacement, spelling)
    return UNITS[quantity_of(role)].get(spelling)


def unit_choices(role: str) -> str:
    """The units as they are typed in an option."""
    symbols = [unit.symbol for unit in UNITS[quantity_of(role)].values()]
    return "|".join(symbols).replace("µ", "u").replace("°", "")
