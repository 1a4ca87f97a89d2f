"""A platform's operator state as bytes. It is a cache: the log of readings can rebuild it."""

import functools
import zlib

from pydantic import TypeAdapter

from streammon._core.settings import CycleSettings, OnsetSettings
from streammon._pipeline.method import Method
from streammon._pipeline.platform import PlatformPipeline


@functools.cache
def _adapter() -> TypeAdapter[PlatformPipeline]:
    return TypeAdapter(PlatformPipeline)


def save(pipeline: PlatformPipeline) -> bytes:
    return zlib.compress(_adapter().dump_json(pipeline), 1)


def restore(checkpoint: bytes, method: Method) -> PlatformPipeline:
    """Rebuild a pipeline that was saved under the same method; `ValueError` if it is damaged."""
    shared = {
        Method: method,
        CycleSettings: method.settings.cycles,
        OnsetSettings: method.settings.onset,
    }
    try:
        return _adapter().validate_json(zlib.decompress(checkpoint), context=shared)
    except zlib.error as error:
        raise ValueError(error) from None
