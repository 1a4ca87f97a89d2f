"""The routes of notifications. They name a destination by its number and service, never its URL."""

import asyncio

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from streammon._core.times import iso
from streammon._live.notify.notifier import Notifier
from streammon._web.api import json_body
from streammon._web.context import context_of

_TRIAL_SECONDS = 25


async def _destinations(request: Request) -> Response:
    context = context_of(request)
    notifier, settings = context.part(Notifier), context.service.notify
    destinations = [
        {
            "name": queue.destination.name,
            "waiting": len(queue.due),
            "sent_at": queue.sent_at and iso(round(queue.sent_at)),
            "failure": queue.failure,
        }
        for queue in (notifier.queues if notifier else ())
    ]
    return JSONResponse(
        {"destinations": destinations, **settings.model_dump(include={"severity", "summary_day"})}
    )


async def _trial(request: Request) -> Response:
    await json_body(request)
    context = context_of(request)
    if (notifier := context.part(Notifier)) is None:
        raise HTTPException(409, "there is nobody to tell: set notify.urls")
    if (outcomes := notifier.trial(context.service.monitor)) is None:
        raise HTTPException(429, "the last trial is still under way")
    await asyncio.wait(map(asyncio.wrap_future, outcomes), timeout=_TRIAL_SECONDS)
    results = [
        {
            "name": queue.destination.name,
            "failure": outcome.result() if outcome.done() else "it has not answered yet",
        }
        for queue, outcome in zip(notifier.queues, outcomes, strict=True)
    ]
    return JSONResponse({"destinations": results})


ROUTES = [
    Route("/api/v1/notify", _destinations),
    Route("/api/v1/notify/trial", _trial, methods=["POST"]),
]
