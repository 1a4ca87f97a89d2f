"""One reading of one platform, and the rule that settles two readings of one time."""

import re
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from streammon._core.channels import channel_column, current_column
from streammon._core.errors import InputError

ID_PATTERN = r"[A-Za-z0-9_-]{1,64}"

is_id = re.compile(ID_PATTERN).fullmatch


class Reading(NamedTuple):
    """Validated values: time in Unix seconds to the millisecond, the rest finite or absent."""

    time: float
    # The platform's values by channel name, built-in and further ones alike.
    channels: Mapping[str, float] = MappingProxyType({})
    current_ua: Mapping[str, float] = MappingProxyType({})

    def by_column(self) -> dict[str, float]:
        """All values, by their column name in a readings file."""
        currents = {current_column(panel): value for panel, value in self.current_ua.items()}
        return {channel_column(name): value for name, value in self.channels.items()} | currents


def checked_id(what: str, name: str) -> str:
    """Return a platform or panel id, or refuse one that is unsafe in a topic or a path."""
    if not is_id(name):
        raise InputError(f"{what} id {name[:80]!r} must be 1 to 64 letters, digits, '_' or '-'")
    return name


def merge(one: Reading, other: Reading) -> Reading:
    """Settle two readings of one time: a value beats none, and the larger of two values wins.

    The maximum does not depend on order or repeats, and errs toward seeing damage.
    """
    return Reading(
        one.time, _larger(one.channels, other.channels), _larger(one.current_ua, other.current_ua)
    )


def _larger(one: Mapping[str, float], other: Mapping[str, float]) -> dict[str, float]:
    return {**one, **{name: max(value, one.get(name, value)) for name, value in other.items()}}
