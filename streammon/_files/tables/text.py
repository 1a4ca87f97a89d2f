"""From bytes to lines: the encoding, line ends and the limit on a line's length."""

import codecs
import io
import itertools
import re
from collections.abc import Iterator

from streammon._files.readings.report import Report

MAX_LINE = 1_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "gbk", "cp932", "cp949", "cp950", "cp850", "mac_roman"]
_UNIT_SIGN = re.compile(r"(?<![^\W_])(?:[µμ][AS]|°[CF]|℃)(?![^\W_])", re.IGNORECASE)
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# A UTF-8 file that was edited on Windows may hold a few bytes of the local code page.
codecs.register_error("streammon-windows", _as_windows_text)


def is_unicode(encoding: str) -> bool:
    return encoding.startswith("utf")


def detect_encoding(sample: bytes, stated: str | None = None) -> str:
    """A byte-order mark decides, then the user, then the bytes themselves."""
    for mark, encoding in _MARKS:
        if sample.startswith(mark):
            return encoding
    if stated:
        return "utf-16-le" if stated == "utf-16" else "utf-32-le" if stated == "utf-32" else stated
    even, odd = sample[:400:2], sample[1:400:2]
    if abs(odd.count(0) - even.count(0)) > len(even) / 2:
        return "utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be"
    if sample.isascii():
        return "utf-8"
    text = sample.decode("utf-8", "replace")
    broken = text.count("\ufffd") - sample.count("\ufffd".encode())
    sound = len(text) - len(text.encode("ascii", "ignore")) - broken
    # Half of a Chinese text's byte pairs can pass for UTF-8, but it has no lone accents.
    is_utf8 = sound >= broken * (4 if re.search(rb"[\x80-\xff]{8}", sample) else 1)
    return "utf-8" if is_utf8 else _code_page(sample)


def _code_page(sample: bytes) -> str:
    telling = b"\n".join([line for line in sample.splitlines() if not line.isascii()][:200])
    signs = {page: len(_UNIT_SIGN.findall(telling.decode(page, "replace"))) for page in _CODE_PAGES}
    pages = [page for page in _CODE_PAGES if signs[page] == max(signs.values())]
    # Statistics go astray on the few accents of a Western text, which rarely come three in a row.
    if not re.search(rb"[\x80-\xff]{3}", telling):
        return pages[0]
    import charset_normalizer

    best = charset_normalizer.from_bytes(telling, cp_isolation=pages).best()
    return best.encoding if best else pages[0]


class Lines:
    """The lines of a stream, in batches. `ends_open` is set before the last batch is given."""

    def __init__(self, chunks: Iterator[bytes], encoding: str | None, report: Report) -> None:
        sample = next(chunks, b"")
        self.encoding = detect_encoding(sample, encoding)
        self.ends_open = False
        self._chunks = itertools.chain([sample], chunks)
        self._report = report
        start = sample[:4096].decode(self.encoding, "replace")
        if len(_CONTROL.findall(start)) > len(start) / 50 or start.count("\0") > len(start) * 0.99:
            raise report.error("this is not a text file; export it as CSV or xlsx")

    def __iter__(self) -> Iterator[list[str]]:
        errors = "streammon-windows" if self.encoding == "utf-8" else "replace"
        decoder = io.IncrementalNewlineDecoder(
            codecs.getincrementaldecoder(self.encoding)(errors), translate=True
        )
        tail, count = "", 0
        for chunk, following in itertools.pairwise(itertools.chain(self._chunks, [None])):
            text = decoder.decode(chunk or b"", final=following is None)
            # Joined files carry byte-order marks inside; memory cards pad with NUL or Ctrl-Z.
            for filler in "\ufeff\0\x1a":
                text = text.replace(filler, "")
            *lines, rest = (tail + text).split("\n")
            # A chunk is shorter than the limit, so only a line begun earlier can pass it.
            if len(lines[0] if lines else rest) > MAX_LINE:
                cause = f"the line is longer than the limit of {MAX_LINE:,} characters"
                raise self._report.error(cause, count + 1)
            tail = rest
            if following is None and tail.strip():
                self.ends_open = True
                lines.append(tail)
            count += len(lines)
            if lines:
                yield lines
