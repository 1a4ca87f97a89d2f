"""A short summary of JSON values that any real change alters, and rounding noise does not.

A hash of rounded numbers would flip whenever one lay near a rounding boundary. So only names,
text, counts and order are hashed; other numbers are summed for each field, and compared loosely.
"""

import base64
import hashlib
import math
import re
from array import array
from collections import defaultdict
from datetime import datetime

from tests.release.readings import DAY, START

# Results have seven digits, so a flip of the last moves a sum by up to 2e-6.
_TOLERANCE = 2e-5
_TIME = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+Z")
_BASE64 = re.compile(r"([A-Za-z0-9+/]{4}){2,}[A-Za-z0-9+/]{2}[A-Za-z0-9+/=]{2}")


def digest(values):
    exact, sums = hashlib.sha256(), defaultdict(float)
    for position, (field, value) in enumerate(_leaves("", values)):
        if isinstance(value, float):
            # Uneven weights, so that a rise here and a fall there do not cancel.
            sums[_group(field)] += (1 + position * 0.618034 % 1) * _scaled(value)
            value = "a number"
        exact.update(f"{field}={value!r};".encode())
    rounded = {field: round(total, 7) for field, total in sorted(sums.items())}
    return {"names, text and counts": exact.hexdigest()[:16], **rounded}


def differences(recorded, found):
    """The fields in which two digests differ."""

    def same(a, b):
        return abs(a - b) <= _TOLERANCE if type(a) is type(b) is float else a == b

    return [f for f in sorted(recorded | found) if not same(recorded.get(f), found.get(f))]


def _group(field):
    """Deeper fields share a sum, as do all panels, which keeps the record short."""
    return ".".join([name for name in field.split(".") if name and not name.isdecimal()][:2])


def _scaled(number):
    """Nearly a logarithm, so that a small value's change counts as much as a large one's."""
    is_time = 1e9 < number < 1e10
    return math.asinh((number - START) / DAY if is_time else number * 1000)


def _leaves(field, value):
    if isinstance(value, dict) and value:
        for name, inner in sorted(value.items()):
            yield from _leaves(f"{field}.{name}", inner)
    elif isinstance(value, list):
        yield field, len(value)
        for inner in value:
            yield from _leaves(field, inner)
    elif isinstance(value, str) and _TIME.fullmatch(value):
        yield field, datetime.fromisoformat(value).timestamp()
    elif isinstance(value, str) and (doubles := _doubles(value)):
        yield from _leaves(field, doubles)
    else:
        yield field, value


def _doubles(text):
    """Checkpoints hold arrays of numbers in base 64."""
    if _BASE64.fullmatch(text) and len(data := base64.b64decode(text)) % 8 == 0:
        return [n if math.isfinite(n) else str(n) for n in array("d", data)]
    return None
