"""Loads the model, panels and logbook files that a command was given."""

from collections.abc import Mapping

from streammon._cli.config import Config
from streammon._cli.console import notice
from streammon._cli.inputs import load_logbook, load_panels
from streammon._core.logbook import Entry, by_platform, entries_of_panels
from streammon._core.panels import UNCOATED
from streammon._core.series import Series
from streammon._files.model_file import load_model
from streammon._pipeline.method import Method
from streammon._pipeline.objections import Measured, objection

_MOST_OBJECTIONS = 10


def load_method(config: Config) -> Method:
    return Method(config, load_model(config.model) if config.model else None)


def load_entries(
    method: Method, config: Config, platforms: Mapping[str, Series]
) -> dict[str, list[Entry]]:
    """Each platform's entries, from the panels and logbook files. A row with no effect is named."""
    entries = [*entries_of_panels(load_panels(config, platforms)), *load_logbook(config, platforms)]
    note_unknown_coatings(method, entries)
    grouped = by_platform(entries)
    if config.panels and not config.logbook:
        for platform in sorted(platforms.keys() - grouped.keys()):
            notice(f"{config.panels} does not list {platform}, so its coatings are unknown.")
    note_idle_entries(method, entries, platforms)
    return {platform: grouped.get(platform, []) for platform in platforms}


def note_idle_entries(
    method: Method, entries: list[Entry], platforms: Mapping[str, Series]
) -> None:
    idle = []
    for platform, own in by_platform(entries).items():
        if platform not in platforms:
            idle.append(f"{own[0].source}: there are no readings of {platform}, so it is left out.")
            continue
        timeline, measured = method.timeline(own), Measured.of(platforms[platform])
        for entry in own:
            if reason := objection(entry, timeline, measured):
                idle.append(f"warning: {entry.source}: this row has no effect: {reason}.")
    for text in idle[:_MOST_OBJECTIONS]:
        notice(text)
    if idle[_MOST_OBJECTIONS:]:
        notice(f"{len(idle) - _MOST_OBJECTIONS} more rows have no effect.")
    if not method.settings.fails_at and any(entry.kind == "rating" for entry in entries):
        notice("Ratings count as verdicts only with a limit, such as --fails-at 'creep_mm>=3'.")


def note_unknown_coatings(method: Method, entries: list[Entry]) -> None:
    model = method.model
    classes = {*model.hours_at_failure, UNCOATED}
    if model.life and method.settings.forecaster == "auto":
        classes.update(model.life.damage.coatings)
    named = {e.value for e in entries if e.value and e.kind in ("coating", "reset")}
    for coating in sorted(named - classes) if model.calibrated else ():
        notice(f"The model has no class {coating!r}: all its classes, pooled, stand in.")
