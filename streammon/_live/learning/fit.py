"""One fit to a monitor's record. It runs in a child process."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from streammon._calibration.learning import known_until, learn
from streammon._calibration.tracing import traces_of
from streammon._parallel.executor import Executor, reporting_to
from streammon._store.models import saved_method
from streammon._store.record import record_mark, snapshot, stored_record


def fit(state: str, report: Callable[[float], None]) -> dict[str, Any]:
    with snapshot(Path(state)) as db:
        method = saved_method(db)
        assert method
        traces = traces_of(stored_record(db, method), Executor(reporting_to(report)))
        until = known_until(traces)
        mark = record_mark(db, until)
    return {"model": learn(traces, method).model_dump_json(), "until": until, "mark": mark}
