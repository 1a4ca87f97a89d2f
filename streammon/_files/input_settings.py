"""The options that settle what a file leaves ambiguous."""

import codecs
import re
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from streammon._core.reading import checked_id
from streammon._core.settings import Section
from streammon._files.readings.units import UNITS, known_unit, quantity_of, unit_choices
from streammon._files.times.zones import parse_zone

DateOrder = Literal["dmy", "mdy", "ymd"]

_KEY_ROLES = ("time", "date", "platform", "panel")
_OWN_NAMES = {"conductance_us": "conductance", "current_ua": "current"}
_OWN_NAMES |= {"air_temp_c": "air_temp", "surface_temp_c": "surface_temp"}


class InputSettings(Section):
    """The `[input]` table. `column` and `unit` are keyed by role, such as `rh` or `current_2`."""

    platform: str | None = None
    timezone: str | None = None
    date_order: DateOrder | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    sheet: tuple[str, ...] = ()
    column: dict[str, str] = Field(default={})
    unit: dict[str, str] = Field(default={})
    max_unpacked_mb: Annotated[int, Field(ge=1)] = 1000

    @field_validator("platform")
    @classmethod
    def _check_platform(cls, name: str | None) -> str | None:
        return None if name is None else checked_id("platform", name)

    @field_validator("timezone")
    @classmethod
    def _check_timezone(cls, name: str | None) -> str | None:
        if name is not None and parse_zone(name) is None:
            raise ValueError(
                f"{name!r} does not name one time zone; give a place such as America/Chicago, "
                "or an offset such as UTC-06:00"
            )
        return name

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except LookupError:
            raise ValueError(f"unknown encoding {name!r}; try utf-8, utf-16 or cp1252") from None
        return name and codecs.lookup(name).name

    @field_validator("column", "unit", mode="before")
    @classmethod
    def _by_role(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {role_named(str(key)): value for key, value in given.items()}

    @field_validator("unit")
    @classmethod
    def _check_units(cls, units: dict[str, str]) -> dict[str, str]:
        for role, unit in units.items():
            if role in _KEY_ROLES:
                raise ValueError(f"{role} takes no unit")
            if known_unit(role, unit) is None:
                raise ValueError(f"{unit!r} is no unit of {role}; use {unit_choices(role)}")
        return units


def as_pairs(items: list[Any]) -> dict[str, str]:
    """Turn repeated `ROLE=VALUE` flags into a table."""
    pairs = [str(item).partition("=") for item in items]
    for role, equals, _ in pairs:
        if not equals:
            raise ValueError(f"{role!r} should be ROLE=VALUE, as in rh=Humidity or current=nA")
    return {role.strip(): value.strip() for role, _, value in pairs}


def role_named(key: str) -> str:
    """The role in its one spelling. The names of our own columns are taken too."""
    role = _OWN_NAMES.get(key.lower(), key.lower())
    if role in _KEY_ROLES or role in UNITS:
        return role
    if quantity_of(role) == "current":
        return "current_" + checked_id("panel", re.sub(r"(?i)^current_(ua_)?", "", key))
    roles = ", ".join([*_KEY_ROLES, *UNITS, "current_<panel>"])
    raise ValueError(f"unknown role {key!r}; the roles are {roles}")
