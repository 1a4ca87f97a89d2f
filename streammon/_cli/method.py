"""Loads the model and panels files that a command was given."""

from collections.abc import Mapping

from streammon._cli.config import Config
from streammon._cli.console import notice
from streammon._cli.inputs import load_panels
from streammon._core.panels import UNCOATED
from streammon._core.series import Series
from streammon._files.model_file import load_model
from streammon._pipeline.method import Method


def load_method(config: Config) -> Method:
    """The settings reconciled with the model, before any panel is known."""
    return Method(config, load_model(config.model) if config.model else None)


def declare_panels(
    method: Method, config: Config, platforms: Mapping[str, Series] | None = None
) -> Method:
    """Add the panels file; given the readings, ids that a spreadsheet altered are matched."""
    records, model = load_panels(config, platforms), method.model
    classes = {*model.hours_at_failure, UNCOATED}
    if model.life and method.settings.forecaster == "auto":
        classes.update(model.life.damage.coatings)
    for coating in sorted({r.coating for r in records if r.coating} - classes):
        if model.calibrated:
            notice(f"The model has no class {coating!r}: all its classes, pooled, stand in.")
    if any(record.failure_time for record in records):
        notice(
            f"{config.panels}: failure times serve calibrate and evaluate, and are not used here."
        )
    if records and platforms:
        for platform in sorted(set(platforms) - {record.platform for record in records}):
            notice(f"{config.panels} does not list {platform}, so its coatings are unknown.")
    return method.with_panels(records)
