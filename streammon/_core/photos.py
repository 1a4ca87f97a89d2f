"""Which files may be kept as an inspection's photo."""

from streammon._core.errors import InputError

LARGEST_PHOTO = 15 * 2**20
TOO_LARGE = f"a photo may be at most {LARGEST_PHOTO >> 20} MB; make it smaller"

_SIGNATURES = {b"\xff\xd8\xff": "image/jpeg", b"\x89PNG\r\n\x1a\n": "image/png"}


def photo_type(content: bytes) -> str:
    """The media type, by content and never by name; `InputError` for anything else."""
    if len(content) > LARGEST_PHOTO:
        raise InputError(TOO_LARGE)
    for signature, media_type in _SIGNATURES.items():
        if content.startswith(signature):
            return media_type
    raise InputError("a photo must be a JPEG or PNG image; save it as one of those")
