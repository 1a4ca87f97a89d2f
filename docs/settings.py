"""Writes the table of `settings.md` from the settings' own models: `python docs/settings.py`."""

from collections.abc import Iterator
from pathlib import Path

from streammon._cli.config import Config
from streammon._core.settings import Section
from streammon._core.times import iso

PAGE = Path(__file__).with_name("settings.md")
HEADER = "| Key | Default | Meaning |\n|---|---|---|\n"
# These have a page of their own.
_ELSEWHERE = ("input",)


def _shown(name: str, value: object) -> str:
    if name.endswith("_time"):
        return iso(value)[:4]
    if isinstance(value, bool | str | Path):
        return f"`{str(value).lower()}`"
    return f"{value:,.10g}" if isinstance(value, int | float) else ""


def _rows(section: type[Section], under: str = "") -> Iterator[str]:
    fields = section.model_fields
    tables = {name: type(f.default) for name, f in fields.items() if isinstance(f.default, Section)}
    for name in (name for name in fields if name not in tables):
        default = _shown(name, fields[name].default)
        yield f"| `{under}{name}` | {default} | {fields[name].description} |\n"
    for name, table in tables.items():
        yield from () if name in _ELSEWHERE else _rows(table, f"{under}{name}.")


def page() -> str:
    return PAGE.read_text(encoding="utf-8").partition(HEADER)[0] + HEADER + "".join(_rows(Config))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
