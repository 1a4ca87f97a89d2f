"""The JSON API. `docs/dashboard.md` describes each route."""

import asyncio
import math
import time
from functools import partial
from itertools import islice
from typing import get_args

from pydantic import ValidationError
from pydantic_core import from_json
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from streammon._core.commands import Ack, PlatformCommand, Shelve, new_command_id
from streammon._core.errors import StreammonError, explain
from streammon._core.times import iso
from streammon._pipeline.timeline import Timeline
from streammon._store.views import Json, Views
from streammon._web.context import context_of
from streammon._web.queries import (
    AlarmsQuery,
    Family,
    HistoryQuery,
    PanelsQuery,
    ResultsQuery,
    parse,
)

_LONGEST_BODY = 16_384
_COMMAND_SECONDS = 15


async def _status(request: Request) -> Response:
    context = context_of(request)
    vitals = context.vitals
    return JSONResponse(
        {
            "monitor": context.service.monitor,
            "time": iso(round(time.time())),
            "connected": vitals.connected,
            "storage_error": vitals.storage_error,
            "broker_store_bytes": vitals.broker_store_bytes,
            "platforms": vitals.platforms,
            "platforms_behind": vitals.platforms_behind,
            "rejects": vitals.rejects,
            "recent_rejects": [
                {"time": iso(round(at))} | reject.model_dump(exclude={"suppressed"})
                for at, reject in vitals.recent_rejects
            ],
            "troubles": dict(vitals.troubles),
            "changes": vitals.changes,
        }
    )


async def _panels(request: Request) -> Response:
    context, query = context_of(request), parse(PanelsQuery, request)

    def read(views: Views) -> Json:
        page = views.panels(**dict(query), now=time.time())
        timelines = {
            name: Timeline(views.logbook.standing(name), context.settings.fails_at)
            for name in {row["platform"] for row in page["panels"]}
        }
        for row in page["panels"]:
            timeline, panel = timelines[row["platform"]], row["panel"]
            row["coating"] = timeline.coating(panel, math.inf)
            row["inspection"] = _inspection(timeline, panel)
        return page

    return JSONResponse(await context.tables.run(request, read))


def _inspection(timeline: Timeline, panel: str | None) -> Json | None:
    """The verdict that holds for the panel's present life. The first `failed` is final."""
    began = max(timeline.resets(panel), default=-math.inf)
    own = [step for step in timeline.steps if step.panel in (None, panel) and step.time > began]
    failed, sound = ([step for step in own if step.action == a] for a in ("failed", "sound"))
    steps = failed[:1] or sound[-1:]
    return {"verdict": steps[0].action, "time": iso(steps[0].time)} if steps else None


async def _alarms(request: Request) -> Response:
    query = parse(AlarmsQuery, request)
    return JSONResponse(
        await context_of(request).tables.run(request, lambda v: v.alarms(**dict(query)))
    )


async def _history(request: Request) -> Response:
    query = parse(HistoryQuery, request)
    entries = await context_of(request).tables.run(request, lambda v: v.history(**dict(query)))
    return JSONResponse({"history": entries})


async def _results(family: Family, request: Request) -> Response:
    query = parse(ResultsQuery, request)
    after = -math.inf if query.after is None else query.after

    def read(views: Views) -> str:
        # No result is revealed before its own time, so none is missed by starting there.
        outputs = views.results(query.found_in(views), query.panel, family, since=after)
        wanted = (o for o in outputs if o.time > after and o.panel == query.panel)
        page = list(islice(wanted, query.limit + 1))
        if len(page) > query.limit and page[-1].time == page[-2].time:
            # A hybrid event shares its time with a corrosion event, and `after` would skip it.
            return ",".join(output.model_dump_json() for output in page)
        return ",".join(output.model_dump_json() for output in page[: query.limit])

    items = await context_of(request).charts.run(request, read)
    return Response(f'{{"{family}":[{items}]}}', media_type="application/json")


async def carry_out(
    kind: type[PlatformCommand], request: Request, fields: dict[str, object] | None = None
) -> Response:
    """Have the monitor apply a command, made of `fields` or else of the request's JSON body."""
    fields = await json_body(request) if fields is None else fields
    try:
        command = kind.model_validate({"id": new_command_id()} | fields)
    except ValidationError as error:
        raise HTTPException(400, explain(error)) from None
    try:
        answer = asyncio.wrap_future(context_of(request).submit(command))
        reply = await asyncio.wait_for(answer, _COMMAND_SECONDS)
    except TimeoutError:
        raise HTTPException(503, "the monitor did not answer in time") from None
    except StreammonError as error:
        raise HTTPException(503, str(error)) from None
    if not reply.ok:
        raise HTTPException(409, reply.message)
    return JSONResponse(reply.model_dump(include={"id", "message", "entry_id"}, exclude_none=True))


def media_type(request: Request) -> str:
    return request.headers.get("content-type", "").partition(";")[0].strip().lower()


async def read_body(request: Request, longest: int, refusal: str) -> bytes:
    body = bytearray()
    async for part in request.stream():
        body += part
        if len(body) > longest:
            raise HTTPException(413, refusal)
    return bytes(body)


async def json_body(request: Request) -> dict[str, object]:
    # A page of another site cannot send this type without the browser asking us first.
    if media_type(request) != "application/json":
        raise HTTPException(415, "send JSON, with `Content-Type: application/json`")
    body = await read_body(request, _LONGEST_BODY, f"the body is longer than {_LONGEST_BODY} bytes")
    try:
        fields = from_json(body)
    except ValueError as error:
        raise HTTPException(400, f"not valid JSON: {error}") from None
    if not isinstance(fields, dict):
        raise HTTPException(400, "the body must be a JSON object")
    return fields


ROUTES = [
    Route("/api/v1/status", _status),
    Route("/api/v1/panels", _panels),
    Route("/api/v1/alarms", _alarms),
    Route("/api/v1/history", _history),
    *(Route(f"/api/v1/{family}", partial(_results, family)) for family in get_args(Family)),
    *(
        Route(f"/api/v1/{kind.action}", partial(carry_out, kind), methods=["POST"])
        for kind in (Ack, Shelve)
    ),
]
