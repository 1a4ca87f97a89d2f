"""The routes of the logbook. `docs/logbook.md` describes those under `/api`."""

import difflib
from functools import partial

import numpy as np
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from streammon._core.channels import BUILT_IN, channel_named
from streammon._core.commands import Record, RecordWithPhoto, Undo
from streammon._core.errors import InputError
from streammon._core.panels import UNCOATED, coating_class
from streammon._core.photos import LARGEST_PHOTO, TOO_LARGE, photo_type
from streammon._core.settings import ReadingSettings
from streammon._core.times import DAY, iso
from streammon._store.views import Json, Platform, Views
from streammon._web.api import carry_out, media_type, read_body
from streammon._web.context import context_of
from streammon._web.queries import ChoicesQuery, LogbookQuery, parse


async def _entries(request: Request) -> Response:
    query = parse(LogbookQuery, request)
    return JSONResponse(
        await context_of(request).tables.run(request, lambda v: v.entries(**dict(query)))
    )


async def _record_with_photo(request: Request) -> Response:
    """The body is the photo, so the entry's fields are in the query."""
    # A page of another site cannot send these types without the browser asking us first.
    if not media_type(request).startswith(("image/", "application/octet-stream")):
        raise HTTPException(415, "send the photo as the body, with `Content-Type: image/jpeg`")
    photo = await read_body(request, LARGEST_PHOTO, TOO_LARGE)
    try:
        photo_type(photo)
    except InputError as error:
        raise HTTPException(415, str(error)) from None
    return await carry_out(RecordWithPhoto, request, {**request.query_params, "photo": photo})


async def _photo(request: Request) -> Response:
    text, found = request.path_params["entry_id"], None
    if text.isdecimal() and len(text) < 18:
        found = await context_of(request).charts.run(request, lambda v: v.logbook.photo(int(text)))
    if found is None:
        raise HTTPException(404, "there is no such photo")
    return Response(found[1], media_type=found[0])


async def _choices(request: Request) -> Response:
    """What the page's forms offer, and what they should ask about a coating's name."""
    context, query = context_of(request), parse(ChoicesQuery, request)

    def read(views: Views) -> Json:
        coatings = sorted({*views.entry_values("coating", "reset"), UNCOATED})
        typed = coating_class(query.coating)
        platform = views.platform(query.platform) if query.platform else None
        channels = [*BUILT_IN, *(platform.channels if platform else ())]
        return {
            "platforms": views.platform_names(),
            "coatings": coatings,
            "new_coating": None if typed in coatings else typed,
            "similar_coatings": difflib.get_close_matches(typed or "", coatings),
            "ratings": views.entry_values("rating"),
            "fails_at": context.settings.fails_at,
            "channels": {name: channel_named(name).label for name in channels},
        }

    return JSONResponse(await context.tables.run(request, read))


async def _retired(request: Request) -> Response:
    """What has left the fleet, each with the entry that retired it. Those that send come first."""
    context = context_of(request)

    def read(views: Views) -> list[Json]:
        rows = []
        for name, panels in views.retired().items():
            platform, history = views.platform(name), views.logbook.history(name)
            standing = [s for s in history if s.entry.kind == "retire" and not s.withdrawn_by]
            for panel in panels:
                if platform and (own := [s for s in standing if s.entry.concerns(panel)]):
                    since = own[-1].entry.time
                    sent = _sent_since(views, platform, panel, since, context.settings.readings)
                    about = {"platform": name, "panel": panel, "entry_id": str(own[-1].id)}
                    rows.append(about | {"time": iso(since), "sent": sent and iso(sent)})
        return sorted(rows, key=lambda row: (row["sent"] or "", row["time"]), reverse=True)

    return JSONResponse({"retired": await context.tables.run(request, read)})


def _sent_since(
    views: Views, platform: Platform, panel: str | None, since: float, limits: ReadingSettings
) -> float | None:
    """Its latest reading after `since`. A panel's must be within a day of its platform's latest."""
    last = views.last_time(platform, limits)
    if last is None or last <= since:
        return None
    if panel is None:
        return last
    chunks = views.readings(platform, panel, max(since + 1e-3, last - DAY), last)
    times = (chunk.time[np.isfinite(chunk.current_ua[panel])] for chunk in chunks)
    return max((float(sent[-1]) for sent in times if len(sent)), default=None)


async def _progress(request: Request) -> Response:
    context = context_of(request)
    limits = context.settings.readings
    return JSONResponse(await context.tables.run(request, lambda views: views.progress(limits)))


ROUTES = [
    Route("/api/v1/logbook", _entries),
    Route("/api/v1/logbook", partial(carry_out, Record), methods=["POST"]),
    Route("/api/v1/logbook/undo", partial(carry_out, Undo), methods=["POST"]),
    Route("/api/v1/logbook/photos", _record_with_photo, methods=["POST"]),
    Route("/api/v1/logbook/photos/{entry_id}", _photo),
    Route("/ui/choices", _choices),
    Route("/ui/retired", _retired),
    Route("/ui/progress", _progress),
]
