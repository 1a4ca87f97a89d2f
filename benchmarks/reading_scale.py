"""How the time and memory of reading a file grow with its length.

    python benchmarks/reading_scale.py [--rows 105120] [--repeats 5] [--forms csv,xlsx]

Each form is written at one length and at ten times that, then read in a new process. Time is
processor time, the median of the repeats. Memory is the rise of the process's peak over its size
after imports, from /proc, so this runs on Linux.
"""

import argparse
import gzip
import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from streammon._core.times import iso
from streammon._files.input_settings import InputSettings
from streammon._files.readings.reader import read_readings

NAMES = ["time", "rh", "conductance_us", "air_temp_c", "surface_temp_c"]
NAMES += ["current_ua_1", "current_ua_2", "current_ua_3"]
START = 1_767_225_600


def rows(count: int) -> Iterator[tuple[int, list[float]]]:
    """Five-minute readings of three panels, with the digits that a logger gives."""
    random = np.random.default_rng(0)
    scale = np.array([100, 10_000, 60, 60, 5, 5, 5])
    digits = 10.0 ** np.array([2, 1, 2, 2, 4, 4, 4])
    for index in range(count):
        yield START + 300 * index, (np.round(random.random(7) * scale * digits) / digits).tolist()


def own_lines(count: int) -> Iterator[str]:
    yield ",".join(NAMES) + "\n"
    for at, values in rows(count):
        yield f"{iso(at)},{','.join(map(str, values))}\n"


def write_csv(path: Path, count: int) -> None:
    with path.open("w") as stream:
        stream.writelines(own_lines(count))


def write_gzip(path: Path, count: int) -> None:
    with gzip.open(path, "wt", compresslevel=1) as stream:
        stream.writelines(own_lines(count))


def write_excel_text(path: Path, count: int) -> None:
    """UTF-16, semicolons, decimal commas and day-first dates."""
    with path.open("w", encoding="utf-16", newline="\r\n") as stream:
        stream.write(";".join(NAMES) + "\n")
        for at, values in rows(count):
            cells = ";".join(map(str, values)).replace(".", ",")
            stream.write(f"{datetime.fromtimestamp(at, UTC):%d.%m.%Y %H:%M};{cells}\n")


def write_json_lines(path: Path, count: int) -> None:
    with path.open("w") as stream:
        for at, values in rows(count):
            reading: dict[str, object] = dict(zip(NAMES[:5], [iso(at), *values[:4]], strict=True))
            reading["current_ua"] = dict(zip("123", values[4:], strict=True))
            stream.write(json.dumps(reading) + "\n")


def write_workbook(path: Path, count: int) -> None:
    import openpyxl  # type: ignore[import-untyped]

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("dock")
    sheet.append(NAMES)
    for at, values in rows(count):
        sheet.append([at, *values])
    book.save(path)


# Each form's writer, and the share of --rows that its shorter file has.
FORMS: dict[str, tuple[Callable[[Path, int], None], float]] = {
    "csv": (write_csv, 1),
    "gzip": (write_gzip, 1),
    "excel-text": (write_excel_text, 1),
    "jsonl": (write_json_lines, 0.1),
    "xlsx": (write_workbook, 0.1),
}


def peak_mb() -> float:
    found = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    assert found
    return int(found[1]) / 1000


def read_once(path: Path) -> None:
    memory, started = peak_mb(), time.process_time()
    [series] = read_readings([path], InputSettings()).platforms.values()
    print(json.dumps([len(series), time.process_time() - started, peak_mb() - memory]))


def measure(paths: dict[int, Path], repeats: int) -> list[list[float]]:
    """Each file's median time and memory. The files take turns, so that they share any load."""
    runs: dict[int, list[list[float]]] = {count: [] for count in paths}
    for _ in range(repeats):
        for count, path in paths.items():
            printed = subprocess.check_output([sys.executable, __file__, "--read", str(path)])
            found, *figures = json.loads(printed)
            assert found == count
            runs[count].append(figures)
    return [np.median(figures, axis=0).tolist() for figures in runs.values()]


def main() -> None:
    parser = argparse.ArgumentParser(description="Time and memory of reading, by file length.")
    parser.add_argument("--rows", type=int, default=105_120)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--forms", default=",".join(FORMS))
    parser.add_argument("--read", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.read:
        read_once(options.read)
        return
    print("| Form | Rows | Time | Memory | Ten times the rows: time | memory |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for form in options.forms.split(","):
            write, share = FORMS[form]
            count = round(options.rows * share)
            paths = {count: Path(folder, "short"), 10 * count: Path(folder, "long")}
            for length, path in paths.items():
                write(path, length)
            (seconds, mb), (long_seconds, long_mb) = measure(paths, options.repeats)
            print(
                f"| {form} | {count:,} | {seconds:.2f} s | {mb:.0f} MB "
                f"| {long_seconds / seconds:.1f} times | {long_mb / mb:.1f} times |",
                flush=True,
            )


if __name__ == "__main__":
    main()
