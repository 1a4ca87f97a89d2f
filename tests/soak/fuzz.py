"""Coverage-guided fuzzing of the payload parser: `make fuzz`."""

import math
import sys
import tempfile
from pathlib import Path

SEEDS = [
    b'{"time":"2026-03-01T12:05:00Z","rh":96.5,"conductance_us":9800,"current_ua":{"1":0.4,"2":null}}',
    b'[{"time":1772323200.5,"air_temp_c":-4e1,"receipt":"a"},{"time":"2026-W09-7T00:00+01:00"}]',
    b'\xef\xbb\xbf {"time":1,"surface_temp_c":NaN,"x":[[{"\\ud83d\\ude00":-Infinity}]]}',
]


def check_payload(payload):
    """Whatever is accepted is finite and survives being sent on; every reason can be published."""
    from streammon._core.payload import encode_readings, parse_payload
    from streammon._core.reading import is_id
    from streammon._core.times import iso

    readings, reasons, receipt = parse_payload(payload)
    assert all(reason.encode() for reason in reasons)
    assert receipt is None or is_id(receipt)
    for reading in readings:
        assert iso(reading.time).endswith("Z")
        assert all(map(math.isfinite, reading.by_column().values()))
        assert all(map(is_id, reading.current_ua))
    assert parse_payload(encode_readings(readings))[:2] == (readings, [])


def main():
    import atheris

    with atheris.instrument_imports(include=["streammon"]):
        import streammon._core.payload  # noqa: F401
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(SEEDS):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([*sys.argv, "-seed=1", corpus], check_payload)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
