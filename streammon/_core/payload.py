"""Readings as JSON: validated once here, and trusted from then on."""

import difflib
import re
from collections.abc import Iterable, Mapping
from datetime import datetime
from functools import lru_cache
from math import isfinite
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json

from streammon._core.channels import BUILT_IN, CURRENT, MOST_FURTHER_CHANNELS
from streammon._core.errors import InputError
from streammon._core.reading import Reading, is_id
from streammon._core.times import FIRST_TIME, LAST_TIME

_VALUE_KEYS = (*BUILT_IN, CURRENT.name, "channels")
# A file of JSON Lines may name the platform in each reading.
_OTHER_KEYS = frozenset({"time", "receipt", "platform"})
_SPELLINGS = {key.replace("_", ""): key for key in _VALUE_KEYS} | {
    "current": CURRENT.name,
    "conductance": "conductance_us",
    **dict.fromkeys(("humidity", "relativehumidity", "hum"), "rh"),
    **dict.fromkeys(("temperature", "temp", "airtemperature"), "air_temp_c"),
    "surfacetemperature": "surface_temp_c",
}
_MOST_KEYS_NAMED = 8
# As C's printf writes them.
_BARE_NON_FINITE = re.compile(rb"(?i)(?<=[:,\[])\s{0,9}[-+]?(?:nan|inf|infinity)(?=\s{0,9}[,}\]])")
_is_id = lru_cache(maxsize=4096)(is_id)


class Parsed(NamedTuple):
    """The readings of a payload, and the reason for each thing in it that was not used."""

    readings: list[Reading]
    reasons: list[str]
    receipt: str | None = None


def parse_payload(data: bytes, most_readings: int = 5000) -> Parsed:
    """Read one reading or an array. A bad value costs only its channel. Never raises."""
    try:
        document = decode_json(data)
    except InputError as error:
        return Parsed([], [str(error)])
    is_array = isinstance(document, list)
    items = document if is_array else [document]
    if len(items) > most_readings:
        return Parsed([], [f"{len(items)} readings in one message: at most {most_readings}"])
    readings: list[Reading] = []
    # A device makes the same mistake in every reading, so each is told once.
    reasons: dict[str, str] = {}
    faults: list[str] = []
    for number, fields in enumerate(items, 1):
        try:
            readings.append(_reading(fields, faults, faults))
        except InputError as error:
            faults.append(str(error))
        if faults:
            for fault in faults:
                reasons.setdefault(fault, f"reading {number}: {fault}" if is_array else fault)
            faults.clear()
    return Parsed(readings, list(reasons.values()), _receipt(items[0]) if items else None)


def decode_json(data: bytes) -> Any:
    """JSON as devices write it: perhaps with a byte-order mark, or a bare `nan`."""
    data = data.removeprefix(b"\xef\xbb\xbf")
    try:
        return from_json(data)
    except ValueError as error:
        try:
            return from_json(_BARE_NON_FINITE.sub(b"null", data))
        except ValueError:
            raise InputError(f"not valid JSON: {error}") from None


def parse_reading(fields: Mapping[str, Any]) -> tuple[Reading, list[str]]:
    """One decoded reading, and hints on keys that look misspelt. A bad value is an `InputError`."""
    faults: list[str] = []
    hints: list[str] = []
    reading = _reading(dict(fields) if isinstance(fields, Mapping) else fields, faults, hints)
    if faults:
        raise InputError("; ".join(faults[:3]))
    return reading, hints


def reading_fields(reading: Reading) -> dict[str, Any]:
    """The reading as a device would send it."""
    further = dict(reading.channels)
    fields: dict[str, Any] = {"time": reading.time}
    fields |= {name: further.pop(name) for name in BUILT_IN if name in further}
    fields[CURRENT.name] = dict(reading.current_ua)
    return fields | {"channels": further} if further else fields


def encode_readings(readings: Iterable[Reading], receipt: str | None = None) -> bytes:
    array = list(map(reading_fields, readings))
    if receipt:
        array[0]["receipt"] = receipt
    return to_json(array)


def _receipt(fields: object) -> str | None:
    receipt = fields.get("receipt") if isinstance(fields, dict) else None
    return receipt if isinstance(receipt, str) and is_id(receipt) else None


def _reading(fields: object, faults: list[str], hints: list[str]) -> Reading:
    if not isinstance(fields, dict):
        raise InputError(f"a reading must be an object, not {type(fields).__name__}")
    if "time" not in fields:
        raise InputError("time: Field required")
    time = _seconds(fields["time"])
    channels: dict[str, float] = {}
    currents: dict[str, float] = {}
    unknown = []
    for key, value in fields.items():
        if key in BUILT_IN:
            if type(value) is float and isfinite(value):
                channels[key] = value
            elif (number := as_number(key, value, faults)) is not None:
                channels[key] = number
        elif key == "current_ua":
            currents = _table(key, value, faults)
        elif key == "channels":
            channels |= _further_channels(value, faults)
        elif key not in _OTHER_KEYS:
            unknown.append(str(key)[:64])
    if unknown:
        hints += _hints(unknown[:_MOST_KEYS_NAMED], fields)
    return Reading(time, channels, currents)


def as_number(key: str, value: Any, faults: list[str]) -> float | None:
    """Null and values that are not finite mean "missing", and are no fault."""
    try:
        if isinstance(value, bool) or (isinstance(value, str) and "_" in value):
            raise ValueError
        return number if value is not None and isfinite(number := float(value)) else None
    except (ValueError, TypeError, OverflowError):
        shown = repr(value[:20]) if isinstance(value, str) else f"this {type(value).__name__}"
        faults.append(f"{key}: {shown} is not a number, and is left out")
        return None


def _table(key: str, table: object, faults: list[str]) -> dict[str, float]:
    if type(table) is not dict and not isinstance(table, Mapping):
        if table is not None:
            faults.append(f'{key}: must be an object such as {{"1": 0.4}}, and is left out')
        return {}
    values = {}
    for name, value in table.items():
        if not (isinstance(name, str) and len(name) <= 64 and _is_id(name)):
            rule = "must be 1 to 64 letters, digits, '_' or '-'"
            faults.append(f"{key}.{str(name)[:64]}: the name {rule}; its value is left out")
        elif type(value) is float and isfinite(value):
            values[name] = value
        elif (number := as_number(f"{key}.{name}", value, faults)) is not None:
            values[name] = number
    return values


def _further_channels(table: object, faults: list[str]) -> dict[str, float]:
    values = _table("channels", table, faults)
    for name in sorted(values.keys() & {*BUILT_IN, CURRENT.name}):
        del values[name]
        faults.append(f"channels.{name}: is left out; send it beside `time`, not in `channels`")
    if len(values) <= MOST_FURTHER_CHANNELS:
        return values
    faults.append(f"channels: {len(values)} are left out; send at most {MOST_FURTHER_CHANNELS}")
    return {}


def _hints(unknown: list[str], fields: dict[str, Any]) -> list[str]:
    """Devices send more than we need, so a key is named only where it looks meant for us."""
    meant = {key: likely for key in unknown if (likely := _likely(key)) and likely not in fields}
    if fields.keys().isdisjoint(_VALUE_KEYS):
        keys = (f"{k!r} (did you mean {meant[k]!r}?)" if k in meant else repr(k) for k in unknown)
        return [f"no value is understood: unknown keys {', '.join(keys)}"]
    return [f"unknown key {key!r} is ignored (did you mean {to!r}?)" for key, to in meant.items()]


@lru_cache(maxsize=256)
def _likely(key: str) -> str | None:
    if key.lower().startswith(("current_ua_", "channel_")):
        return CURRENT.name if key.lower().startswith("current") else "channels"
    # `channel` is the radio's, in the messages of many devices.
    spelling = "" if key.lower() == "channel" else re.sub(r"[\W_]", "", key.lower())
    close = difflib.get_close_matches(spelling, _SPELLINGS, n=1, cutoff=0.82)
    return _SPELLINGS[close[0]] if close else None


def _seconds(time: object) -> float:
    if isinstance(time, str):
        try:
            time = datetime.fromisoformat(time)
        except ValueError:
            raise InputError(f"time: {str(time)[:40]!r} is not ISO 8601") from None
    if isinstance(time, datetime):
        if time.tzinfo is None:
            raise InputError("time: no offset; end it with Z or one such as +02:00")
        time = time.timestamp()
    if not isinstance(time, (float, int)) or isinstance(time, bool):
        raise InputError("time: must be ISO 8601 with an offset, or Unix seconds")
    if not FIRST_TIME < time < LAST_TIME:
        raise InputError("time: outside the calendar; give Unix seconds, not milliseconds")
    return round(time * 1000) / 1000
