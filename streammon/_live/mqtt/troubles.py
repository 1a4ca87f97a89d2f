"""Tells people of problems with the broker, in the log and on the dashboard."""

import logging
import math
import time

logger = logging.getLogger(__name__)

_MOST_SHOWN = 12


class Troubles:
    """The `broker/` entries of `Vitals.troubles`. Each is logged once, and may lapse."""

    def __init__(self, shown: dict[str, str]) -> None:
        self._shown = shown
        self._until: dict[str, float] = {}

    def report(self, key: str, sentence: str, seconds: float = math.inf) -> None:
        """Show a sentence until `seconds` after it was last reported."""
        if self._shown.get(f"broker/{key}") != sentence:
            logger.warning("%s", sentence)
        self._shown[f"broker/{key}"] = sentence
        self._until[key] = time.monotonic() + seconds
        if len(self._until) > _MOST_SHOWN:
            self.end(min(self._until, key=self._until.__getitem__))

    def end(self, key: str) -> None:
        self._until.pop(key, None)
        self._shown.pop(f"broker/{key}", None)

    def end_lapsed(self) -> None:
        now = time.monotonic()
        for key in [key for key, until in self._until.items() if until <= now]:
            self.end(key)
