"""The routes of the comparison of coatings, sites, the track record and the report."""

import asyncio
import time
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Any, NamedTuple

from pydantic import Field
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Route

from streammon._core.errors import InputError, StreammonError
from streammon._core.mass_loss_settings import FreeSensor, Metal
from streammon._core.settings import Positive
from streammon._core.times import iso
from streammon._parallel.child import Child
from streammon._web.context import context_of
from streammon._web.queries import Query, parse

# New readings alone make an answer stale only after this many times as long as it took.
_KEPT_PER_WORK = 5


class AnswerQuery(Query):
    """`wait` is the seconds to wait for the answer, before one with its progress is given."""

    wait: Annotated[float, Field(ge=0, le=600)] = 60
    at_least_hours: Positive | None = None
    metal: Metal | None = None
    area_cm2: Positive | None = None
    g_per_m2_per_coulomb: Positive | None = None


class _Asked(NamedTuple):
    """What an answer is for, apart from the readings."""

    hours: float | None
    sensor: dict[str, Any]
    logbook: object


@dataclass
class _Work:
    """A child, what it was asked, and how far the record had got."""

    child: Child
    asked: _Asked
    changes: int
    began: float = field(default_factory=time.time)
    ended: float | None = None


def _current_work(question: str, asked: _Asked, request: Request) -> _Work:
    """There is one child for each question, however many people ask."""
    context = context_of(request)
    works: dict[str, _Work] = vars(request.app.state).setdefault("answers", {})
    work, changes, now = works.get(question), context.vitals.changes, time.time()
    if work and not work.ended:
        return work
    if work and work.ended and work.asked == asked and not work.child.result.exception():
        is_recent = now - work.ended < _KEPT_PER_WORK * (work.ended - work.began)
        if work.changes == changes or is_recent:
            return work
    mass_loss = context.service.mass_loss.model_dump(mode="json")
    if any(asked.sensor.values()):
        mass_loss["free"] = asked.sensor
    state, hours = str(context.service.state), asked.hours
    arguments: dict[str, Any] = {"question": question, "mass_loss": mass_loss, "hours": hours}
    works[question] = new = _Work(
        Child("streammon._report.answers:answer", **arguments, state=state), asked, changes
    )
    new.child.result.add_done_callback(lambda _: setattr(new, "ended", time.time()))
    return new


async def _answer(question: str, request: Request) -> Response:
    query = parse(AnswerQuery, request)
    deadline = time.monotonic() + query.wait
    sensor = query.model_dump(include=set(FreeSensor.model_fields))
    # One that was begun for another query or an older logbook is waited out first.
    while True:
        logbook = await context_of(request).tables.run(request, lambda views: views.logbook.mark())
        asked = _Asked(query.at_least_hours, sensor, logbook)
        work = _current_work(question, asked, request)
        while not work.ended and time.monotonic() < deadline:
            await asyncio.sleep(0.05)
        if not work.ended:
            return JSONResponse({"progress": work.child.progress}, 202, {"Retry-After": "1"})
        if work.asked == asked:
            break
    try:
        result = work.child.result.result()
    except StreammonError as error:
        raise HTTPException(409 if isinstance(error, InputError) else 503, str(error)) from None
    if question == "report":
        return FileResponse(
            context_of(request).service.state / "report.html", filename="report.html"
        )
    return JSONResponse(result | {"as_of": iso(round(work.began))})


ROUTES = [
    Route(f"/api/v1/{question}", partial(_answer, question))
    for question in ("coatings", "sites", "track-record", "report")
]
