"""Writes the pipeline's results as one CSV file for each family of messages."""

import csv
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from streammon._core.messages import OUTPUT_TYPES, Output
from streammon._files.writing import safe_cell

_NESTED_COLUMNS = {
    "window": ("start", "end"),
    "fit": ("start", "end", "amplitude_ua", "offset_ua", "r_squared"),
    "quantiles": ("0.05", "0.25", "0.5", "0.75", "0.95"),
    "failure_probability": ("7", "30", "90"),
    "detector": ("state", "reason"),
    "outlook": ("days", "events_0.05", "events_0.5", "events_0.95"),
}


def write_results(folder: Path, outputs: Iterable[Output]) -> None:
    """Write `events.csv`, `cycles.csv`, `forecasts.csv` and `alarms.csv`."""
    outputs = list(outputs)
    for kind in OUTPUT_TYPES:
        columns = [
            f"{name}_{part}" if part else name
            for name in kind.model_fields
            if name != "sequence"
            for part in _NESTED_COLUMNS.get(name, ("",))
        ]
        with open(folder / f"{kind.family}.csv", "w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, columns)
            writer.writeheader()
            writer.writerows(
                dict(_cells(output.model_dump(mode="json")))
                for output in outputs
                if isinstance(output, kind)
            )


def _cells(payload: Mapping[str, Any], stem: str = "") -> Iterator[tuple[str, object]]:
    for name, value in payload.items():
        if isinstance(value, dict):
            yield from _cells(value, f"{stem}{name}_")
        elif isinstance(value, bool):
            yield stem + name, str(value).lower()
        elif value is not None:
            yield stem + name, safe_cell(value) if isinstance(value, str) else value
