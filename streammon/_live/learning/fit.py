"""One fit to a monitor's record. It runs in a child process."""

import math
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
        record, mark = stored_record(db, method), record_mark(db, math.inf)
    # The snapshot is closed first, as the database's log grows for as long as one is open.
    traces = traces_of(record, Executor(reporting_to(report)))
    until = known_until(traces)
    mark[-1] -= sum(int((series.time > until).sum()) for series in record.readings.values())
    return {"model": learn(traces, method).model_dump_json(), "until": until, "mark": mark}
