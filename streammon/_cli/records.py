"""Loads a whole record for a command, from files or from a monitor's folder."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from streammon._cli.config import Config
from streammon._cli.console import notice
from streammon._cli.flags import METHOD, STATE
from streammon._cli.inputs import INPUT_FLAGS, load_readings
from streammon._cli.method import load_entries, load_method
from streammon._core.errors import InputError
from streammon._parallel.executor import Executor
from streammon._pipeline.method import Method
from streammon._pipeline.record import Record

RECORD_FLAGS = (STATE, *METHOD, *INPUT_FLAGS)
Files = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[FILE...]", help="Readings files. Default: the monitor's folder."),
]
Learn = Annotated[
    bool, typer.Option("--learn", help="Fit the life model to these panels, as `run` does.")
]
AtLeast = Annotated[
    float | None,
    typer.Option(
        metavar="HOURS", min=0.001, max=1e7, help="Has each coating shown this median life?"
    ),
]


def load_record(files: Sequence[Path] | None, config: Config) -> Record:
    if not files:
        return _stored(config)
    if "state" in config.model_fields_set:
        notice("These files are used alone. For the monitor's folder, give no files.")
    method = load_method(config)
    resolved = {"profile": method.settings.profile, "events": method.settings.events}
    platforms = load_readings(files, config.model_copy(update=resolved))
    return Record(method, platforms, load_entries(method, config, platforms))


def with_learning(record: Record, executor: Executor) -> Record:
    from streammon._calibration.learning import learn
    from streammon._calibration.tracing import traces_of

    if record.method.has_own_model:
        raise InputError("give --learn or --model, not both: a model file is used as it is")
    model = learn(traces_of(record, executor), record.method)
    if not model.life:
        notice("There is nothing to learn from yet: that needs a verdict, or a watched fortnight.")
        return record
    notice(f"Learnt from {model.evidence}.")
    return record.adopting(model)


def _stored(config: Config) -> Record:
    """The monitor's own settings hold, so that the answer is the one on its dashboard."""
    from streammon._store.models import saved_method
    from streammon._store.record import snapshot, stored_record

    with snapshot(config.state) as db:
        if (method := saved_method(db)) is None:
            method = load_method(config)
            notice(
                f"Using profile {method.settings.profile}, as the folder does not record its own."
            )
        elif config.fails_at:
            settings = method.settings.model_copy(update={"fails_at": config.fails_at})
            method = Method(settings, method.model if method.has_own_model else None)
        record = stored_record(db, method)
    for platform, more in load_entries(method, config, record.readings).items():
        record.entries[platform].extend(more)
    return record
