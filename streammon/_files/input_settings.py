"""The options that settle what a file leaves ambiguous."""

import codecs
import re
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from streammon._core.channels import BUILT_IN, CURRENT
from streammon._core.reading import checked_id
from streammon._core.settings import Positive, Section
from streammon._files.readings.column_names import TIME_PARTS
from streammon._files.readings.units import (
    known_unit,
    quantity_of,
    seconds_in,
    unit_choices,
    volts_in,
)
from streammon._files.times.stamps import is_dated
from streammon._files.times.zones import parse_zone

DateOrder = Literal["dmy", "mdy", "ymd"]
# The settings that are keyed by role.
BY_ROLE = ("column", "unit", "scale")

_KEY_ROLES = ("time", "date", "platform", "panel", *TIME_PARTS)
_ROLES = {c.name: c.role for c in (*BUILT_IN.values(), CURRENT)}
_OHMS = re.compile(r"(\d+(?:\.\d+)?) ?([kM]?) ?(?:[Oo]hms?|Ω|Ω)?")


class InputSettings(Section):
    """The `[input]` table. A role is a column's meaning, such as `rh` or `current_2`."""

    platform: str | None = Field(None, description="The platform of rows that name none.")
    timezone: str | None = Field(
        None, description="The zone of local times, such as `Europe/Oslo` or `UTC-05:00`."
    )
    date_order: DateOrder | None = Field(None, description="The order of dates such as 01/02/26.")
    decimal: Literal["point", "comma"] | None = Field(
        None, description="The decimal mark, where 1,234 could be either."
    )
    encoding: str | None = Field(None, description="The code page of files that are not Unicode.")
    sheet: tuple[str, ...] = Field((), description="The sheets to read, if not all.")
    column: dict[str, str] = Field({}, description="Each role's column, by name or as `#3`.")
    unit: dict[str, str] = Field({}, description="Each role's unit.")
    scale: dict[str, float] = Field({}, description="Each role's factor to µA, µS, °C or %.")
    shunt: Positive | None = Field(None, description="The ohms that currents were logged across.")
    start: str | None = Field(None, description="When a file of elapsed times began.")
    rename: dict[str, str] = Field({}, description="Another id for each platform named here.")
    max_unpacked_mb: Annotated[int, Field(ge=1)] = Field(
        1000, description="The most that a gzip or xlsx file may unpack to, in MB."
    )
    max_upload_mb: Annotated[int, Field(ge=1)] = Field(
        100, description="The largest dropped or watched file, packed or unpacked, in MB."
    )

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
            b"a\xff".decode(name or "utf-8", "replace")
        except (LookupError, UnicodeError):
            raise ValueError(f"unknown encoding {name!r}; try utf-8, utf-16 or cp1252") from None
        return name and codecs.lookup(name).name

    @field_validator("shunt", mode="before")
    @classmethod
    def _as_ohms(cls, given: Any) -> Any:
        found = _OHMS.fullmatch(given.strip().replace("K", "k")) if isinstance(given, str) else None
        return float(found[1]) * {"": 1, "k": 1e3, "M": 1e6}[found[2]] if found else given

    @field_validator("start", mode="before")
    @classmethod
    def _check_start(cls, given: Any) -> str | None:
        if given is not None and not is_dated(str(given)):
            raise ValueError(f"{str(given)[:40]!r} is no time; write it like 2026-03-14T06:00")
        return given and str(given)

    @field_validator("rename")
    @classmethod
    def _check_ids(cls, ids: dict[str, str]) -> dict[str, str]:
        return {
            checked_id("platform", old): checked_id("platform", new) for old, new in ids.items()
        }

    @field_validator("scale")
    @classmethod
    def _check_scales(cls, scales: dict[str, float]) -> dict[str, float]:
        for role, scale in scales.items():
            if role in _KEY_ROLES or not scale:
                raise ValueError(f"{role} takes no scale of {scale:g}")
        return scales

    @field_validator(*BY_ROLE, mode="before")
    @classmethod
    def _by_role(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {role_named(str(key)): value for key, value in given.items()}

    @field_validator("unit")
    @classmethod
    def _check_units(cls, units: dict[str, str]) -> dict[str, str]:
        for role, unit in units.items():
            quantity = quantity_of(role)
            if (role == "time" and seconds_in(unit)) or (quantity == "current" and volts_in(unit)):
                continue
            if role == "time":
                raise ValueError(f"{unit!r} is no unit of elapsed time; use s|min|h|d")
            if role in _KEY_ROLES or quantity == "channel":
                raise ValueError(f"{role} takes no unit")
            if known_unit(role, unit) is None:
                raise ValueError(f"{unit!r} is no unit of {role}; use {unit_choices(role)}")
        return units


# What a person may choose for one upload. The limits are the monitor's to set.
FILE_OPTIONS = tuple(name for name in InputSettings.model_fields if not name.startswith("max_"))


def as_pairs(items: list[Any]) -> dict[str, str]:
    """Turn repeated `ROLE=VALUE` flags into a table."""
    pairs = [str(item).partition("=") for item in items]
    for role, equals, _ in pairs:
        if not equals:
            raise ValueError(f"{role!r} should be ROLE=VALUE or OLD=NEW, as in rh=Humidity")
    return {role.strip(): value.strip() for role, _, value in pairs}


def role_named(key: str) -> str:
    """The role in its one spelling. The names of our own columns are taken too."""
    role = _ROLES.get(key.lower(), key.lower())
    if role in (*_KEY_ROLES, *_ROLES.values()):
        return role
    if role.startswith("current_"):
        return "current_" + checked_id("panel", re.sub(r"(?i)^current_(ua_)?", "", key))
    if role.startswith("channel_") and (name := key[len("channel_") :]) not in _ROLES:
        return "channel_" + checked_id("channel", name)
    roles = ", ".join([*_KEY_ROLES, *_ROLES.values(), "current_<panel>", "channel_<name>"])
    raise ValueError(f"unknown role {key!r}; the roles are {roles}")
