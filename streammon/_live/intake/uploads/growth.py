"""Finds what is new in a watched file since it was last taken. Run in a child process.

The whole file is read each time, since its date order, decimal mark and units may rest on any row.
"""

import hashlib
import os
from functools import reduce
from pathlib import Path

import numpy as np

from streammon._core.errors import InputError
from streammon._core.reading import Reading, merge
from streammon._core.series import Series
from streammon._files.survey import survey
from streammon._files.tables.containers import is_packed
from streammon._files.tables.text import MAX_LINE, detect_encoding
from streammon._live.intake.uploads.contents import Contents, Monitor, read_contents, refusal_of
from streammon._store.slices import Slice, cut, write_spool
from streammon._store.uploads import Json, Upload, Uploads

_NO_ROWS_YET = ("it is empty", "it has a header but no readings")
_UNFINISHED = "its last line has no line end, and is left until it has one"


def changes(path: Path, spool: Path, monitor: Monitor, taken: Json) -> Json:
    """Write the slices to store to `spool`. `path` is a copy, and `taken` tells what came before.

    The outcome's `mode` says whether they begin an upload, extend the file's, or replace it.
    """
    notes: list[str] = []
    try:
        contents, chosen = _read(path, monitor, taken, notes)
    except (InputError, MemoryError) as error:
        if str(error).endswith(_NO_ROWS_YET):
            return {"refusal": None, "notes": [*notes, "it has no readings yet"]}
        return {"refusal": refusal_of(error, path, monitor), "notes": notes}
    upload = Uploads(monitor.db).find(taken.get("upload"))
    platforms, mode, is_whole = contents.platforms, "begin", True
    if upload and upload.state == "stored" and upload.kind == contents.kind:
        # Whether the file still holds every row that its upload has.
        is_whole, mode = taken["is_whole"], "extend"
        if contents.kind != "readings":
            mode = "replace"
        elif (later := _after_marks(platforms, taken["marks"])) is not None:
            platforms = later
        elif is_whole and (
            _digest_of_start(path, taken["size"]) == taken["digest"]
            or _has_same_cells(platforms, taken["marks"])
        ):
            mode = "replace"
        else:
            is_whole = False
            platforms = {n: _not_in(upload, Slice(n, s), monitor) for n, s in platforms.items()}
    write_spool(spool, cut(platforms, contents.entries))
    size = path.stat().st_size
    return {
        "refusal": None,
        "notes": [*contents.warnings[:5], *notes],
        "is_misplaced": contents.is_misplaced,
        "mode": mode,
        "kind": contents.kind,
        "names": contents.names,
        "taken": {
            "chosen": chosen,
            "size": size,
            "digest": _digest_of_start(path, size),
            "is_whole": is_whole,
            "marks": {name: _mark(series) for name, series in contents.platforms.items()},
        },
    }


def _read(path: Path, monitor: Monitor, taken: Json, notes: list[str]) -> tuple[Contents, Json]:
    """A layout's remembered options serve only where the monitor's own do not."""
    chosen = taken.get("chosen", {})
    settings = monitor.input_settings(chosen)
    found = survey(path, settings)
    # An editor saves a logbook at once, and may well leave out the last line end.
    if found.kind == "readings" and _drop_unfinished_line(path, settings.encoding):
        notes.append(_UNFINISHED)
    try:
        return read_contents(path, found.kind, chosen, monitor), chosen
    except InputError:
        if (remembered := Uploads(monitor.db).layouts().get(found.layout)) is None:
            raise
    name, chosen = remembered
    if name != path.name:
        # Nobody is here to see that a file of another device would take this one's platform.
        chosen.pop("platform", None)
    return read_contents(path, found.kind, chosen, monitor), chosen


def _drop_unfinished_line(path: Path, stated: str | None) -> bool:
    with open(path, "r+b") as file:
        if is_packed(start := file.read(4096)):
            return False
        encoding = detect_encoding(start, stated)
        if encoding in ("utf-16", "utf-32"):
            encoding += "-le" if start.startswith(b"\xff") else "-be"
        encoding = encoding if encoding.startswith(("utf-16", "utf-32")) else "ascii"
        ends = [mark.encode(encoding) for mark in "\n\r"]
        unit, size = len(ends[0]), file.seek(0, os.SEEK_END)
        begin = file.seek(max(size // unit - 4 * MAX_LINE, 0) * unit)
        tail = file.read()
        for end in range(len(tail) // unit * unit, 0, -unit):
            if tail[end - unit : end] in ends:
                break
        else:
            end = 0
        file.truncate(begin + end)
    return bool(tail[end:].strip(b"\0\x1a \t"))


def _digest_of_start(path: Path, size: int) -> str:
    with open(path, "rb") as file:
        return hashlib.sha256(file.read(size)).hexdigest()


def _digest(series: Series) -> str:
    digest = hashlib.sha256(series.time.tobytes())
    for group, columns in enumerate((series.channels, series.current_ua)):
        for name, column in sorted(columns.items()):
            if (has := ~np.isnan(column)).any():
                digest.update(f"{group}{name}".encode() + has.tobytes() + column[has].tobytes())
    return digest.hexdigest()[:16]


def _shape(series: Series) -> str:
    names = ascii((sorted(series.channels), sorted(series.current_ua)))
    return hashlib.sha256(series.time.tobytes() + names.encode()).hexdigest()[:16]


def _last_values(series: Series) -> dict[str, float]:
    return next(iter(series.rows(slice(-1, None)))).by_column()


def _mark(series: Series) -> tuple[float, dict[str, float], str, str]:
    """The last reading stands apart from the digest: another panel's row may yet join it."""
    before = _digest(series.rows(slice(-1)))
    return float(series.time[-1]), _last_values(series), before, _shape(series)


def _has_same_cells(platforms: dict[str, Series], marks: Json) -> bool:
    """Whether it has the times and columns that were taken, as when a value has been corrected."""
    return all(
        name in platforms and _shape(platforms[name].until(last)) == shape
        for name, (last, *_, shape) in marks.items()
    )


def _after_marks(platforms: dict[str, Series], marks: Json) -> dict[str, Series] | None:
    """The readings that follow those taken, or None if those are no longer as they were."""
    later = dict(platforms)
    for name, (last, values, before, _) in marks.items():
        if name not in platforms or last not in (series := platforms[name]).time:
            return None
        now = _last_values(old := series.until(last))
        if _digest(old.rows(slice(-1))) != before or not values.items() <= now.items():
            return None
        later[name] = series.rows(slice(len(old) - (now != values), None))
    return later


def _not_in(upload: Upload, whole: Slice, monitor: Monitor) -> Series:
    """The readings that would add something to those which the upload has."""
    had: dict[float, list[Reading]] = {}
    for piece in Uploads(monitor.db).overlapping(whole, upload, own=True):
        for reading in piece.series:
            had.setdefault(reading.time, []).append(reading)

    def is_new(reading: Reading) -> bool:
        held = reduce(merge, had[reading.time]) if reading.time in had else None
        return held is None or merge(held, reading) != held

    return whole.series.rows(np.fromiter(map(is_new, whole.series), np.bool_))
