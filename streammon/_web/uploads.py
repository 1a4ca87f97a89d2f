"""The routes of dropped files. `docs/files.md` describes them."""

import asyncio
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from functools import partial
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from streammon._core.errors import InputError, StreammonError, explain
from streammon._core.times import iso
from streammon._live.intake.uploads.drafts import TooLargeError
from streammon._live.intake.uploads.watch import FileIntake
from streammon._store.log import names_in
from streammon._store.uploads import Json, Upload
from streammon._web.api import json_body
from streammon._web.context import context_of

T = TypeVar("T")

_PAGE = 20
_COMMIT_SECONDS = 15
_STALLED_SECONDS = 60
_MOST_ARRIVING = 4
_MOST_WATCHED_SHOWN = 100
_arriving: set[str] = set()


class _Fields(BaseModel):
    """What these routes take, in the query or in a JSON body."""

    model_config = ConfigDict(extra="forbid", defer_build=True)

    name: str = "upload"
    draft: str = ""
    options: dict[str, Any] | None = None
    id: Annotated[int, Field(ge=0, lt=2**63)] = 0
    offset: Annotated[int, Field(ge=0, lt=2**63)] = 0


async def _list(request: Request, files: FileIntake) -> Json:
    offset, watcher = _Fields.model_validate(dict(request.query_params)).offset, files.watcher

    def read() -> Json:
        with files.drafts.tables() as uploads:
            page = uploads.newest(offset, _PAGE)
            return {"total": uploads.count(), "uploads": list(map(_shown, page))}

    watch = None
    if watcher:
        noted = [file for file in watcher.files if file["refusal"] or file["notes"]]
        noted.sort(key=lambda file: not file["refusal"])
        watch = {
            "folder": str(watcher.folder),
            "files": len(watcher.files),
            "noted": noted[:_MOST_WATCHED_SHOWN],
        }
    limit = files.drafts.options["max_upload_mb"]
    return await run_in_threadpool(read) | {"max_upload_mb": limit, "watch": watch}


def _shown(upload: Upload) -> Json:
    names = ("id", "name", "kind", "state", "rows", "news", "objection")
    is_running = upload.state in ("storing", "withdrawing")
    return {name: getattr(upload, name) for name in names} | {
        "watched": bool(upload.watched),
        "time": iso(round(upload.added_at)),
        "platforms": names_in(upload.platforms),
        "progress": upload.done / max(upload.total, 1) if is_running else 1.0,
    }


async def _receive(request: Request, files: FileIntake) -> Json:
    # A page of another site cannot send this type without the browser asking us first.
    if request.headers.get("content-type", "").lower() != "application/octet-stream":
        raise HTTPException(
            415, "send the file itself, as `Content-Type: application/octet-stream`"
        )
    if len(_arriving) >= _MOST_ARRIVING:
        raise HTTPException(503, "too many files are arriving at once", {"Retry-After": "5"})
    drafts, name = files.drafts, _Fields.model_validate(dict(request.query_params)).name
    draft = drafts.new(name, int(request.headers.get("content-length", 0)))
    _arriving.add(draft.key)
    try:
        with open(draft.file, "wb") as file:
            parts = request.stream()
            while part := await asyncio.wait_for(anext(parts, b""), _STALLED_SECONDS):
                drafts.check_size(draft.file.name, file.tell() + len(part))
                file.write(part)
        drafts.keep(draft)
        return await _previewed(files, draft.key, None)
    except BaseException:
        drafts.discard(draft.key)
        draft.remove()
        raise
    finally:
        _arriving.discard(draft.key)


async def _preview(request: Request, files: FileIntake) -> Json:
    fields = _Fields.model_validate(await json_body(request))
    return await _previewed(files, fields.draft, fields.options)


async def _previewed(files: FileIntake, draft: str, options: Json | None) -> Json:
    return {"draft": draft} | await asyncio.wrap_future(files.drafts.preview(draft, options))


async def _store(request: Request, files: FileIntake) -> Json:
    fields = _Fields.model_validate(await json_body(request))
    return {"id": await _committed(files.drafts.store(fields.draft))}


async def _withdraw(request: Request, files: FileIntake) -> Json:
    id_, writer = _Fields.model_validate(await json_body(request)).id, files.drafts.writer
    await _committed(writer.ask(partial(writer.withdraw, id_)))
    return {"id": id_}


async def _committed(future: Future[T]) -> T:
    try:
        return await asyncio.wait_for(asyncio.wrap_future(future), _COMMIT_SECONDS)
    except TimeoutError:
        raise HTTPException(503, "the monitor has not done it yet; it will when it can") from None


async def _answer(
    route: Callable[[Request, FileIntake], Awaitable[Json]], request: Request
) -> Response:
    if (files := context_of(request).part(FileIntake)) is None:
        raise HTTPException(404, "this monitor takes no files")
    try:
        return JSONResponse(await route(request, files))
    except ValidationError as error:
        raise HTTPException(400, explain(error)) from None
    except InputError as error:
        raise HTTPException(413 if isinstance(error, TooLargeError) else 409, str(error)) from None
    except StreammonError as error:
        raise HTTPException(503, str(error)) from None
    except TimeoutError:
        raise HTTPException(408, "the file stopped arriving") from None
    except OSError as error:
        raise HTTPException(507, f"the file cannot be saved: {error.strerror}") from None


ROUTES = [
    Route("/api/v1/uploads", partial(_answer, _list)),
    Route("/api/v1/uploads", partial(_answer, _receive), methods=["POST"]),
    Route("/api/v1/uploads/preview", partial(_answer, _preview), methods=["POST"]),
    Route("/api/v1/uploads/store", partial(_answer, _store), methods=["POST"]),
    Route("/api/v1/uploads/withdraw", partial(_answer, _withdraw), methods=["POST"]),
]
