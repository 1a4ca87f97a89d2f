"""Sends a letter to an Apprise URL. URLs hold secrets, so only our own words leave this module."""

import hashlib
import logging
import re
import threading
from concurrent.futures import Future

from streammon._core.errors import InputError
from streammon._core.notify_settings import NotifySettings
from streammon._live.notify.letters import Letter

_TYPES = {None: "info", "advisory": "info", "warning": "warning", "critical": "failure"}
# Apprise gives the cause only in its log, beside parts of the URL.
_CAUSES = {
    r"error=40[13]\b|\(53[045],|authenticat": "the login was refused",
    r"certificate|\[SSL|STARTTLS": "a secure connection could not be made",
    r"Name or service|name resolution|getaddrinfo|nodename": "its host name was not found",
    r"timed out|timeout": "it did not answer in time",
    r"connection error": "it could not be reached",
    r"Sending email to .* failed": "the mail server refused the sender or a recipient",
}


class Destination:
    """One URL, known to people by its place in the list and the name of its service."""

    def __init__(self, number: int, url: str) -> None:
        # Imported here, so that a monitor without notifications does not carry its memory.
        import apprise

        for name in ("apprise", "urllib3", "requests_oauthlib"):
            logging.getLogger(name).addHandler(logging.NullHandler())
            logging.getLogger(name).propagate = False
        asset = apprise.AppriseAsset(
            app_id="streammon", app_desc="streammon", async_mode=False, service_timeout=0
        )
        try:
            service = apprise.Apprise.instantiate(url, asset=asset)
        except Exception:
            service = None
        if service is None:
            raise InputError(
                f"notify.urls: Apprise cannot use URL number {number} (not shown, as it may hold a "
                "secret). Check its scheme and parts, and percent-encode any of , / @ # in them"
            )
        # A service that refuses a long message would refuse it at every try.
        if service.overflow_mode == apprise.OverflowMode.UPSTREAM:
            service.overflow_mode = apprise.OverflowMode.TRUNCATE
        self._apprise, self._lock = apprise.Apprise(service, asset=asset), threading.Lock()
        self.number, self.name = number, f"destination {number} ({service.service_name})"
        self.key = hashlib.sha256(url.encode()).hexdigest()[:8]

    def send(self, letter: Letter) -> Future[str | None]:
        """Send on a thread that never holds up an exit. The result is why it failed, or None."""
        outcome: Future[str | None] = Future()
        outcome.set_running_or_notify_cancel()
        threading.Thread(
            target=lambda: outcome.set_result(self._failure_of(letter)), name="notify", daemon=True
        ).start()
        return outcome

    def _failure_of(self, letter: Letter) -> str | None:
        try:
            with self._lock:
                result = self._apprise.notify(
                    letter.body,
                    letter.subject,
                    _TYPES[letter.severity],
                    body_format="text",
                    log_level=logging.DEBUG,
                )
            if result:
                return None
            said = "\n".join(
                entry.message
                for entry in result.logs()
                if entry.level != "DEBUG" or "Exception" in entry.message
            )
        except Exception as error:
            return f"Apprise raised {type(error).__name__}"
        known = (cause for sign, cause in _CAUSES.items() if re.search(sign, said, re.IGNORECASE))
        status = re.search(r"error=(\d{3})\b", said)
        return next(known, f"it answered HTTP {status[1]}" if status else "it did not accept it")


def destinations(settings: NotifySettings) -> list[Destination]:
    urls = (
        url
        for given in settings.urls
        for url in re.split(r"\s+(?=\w+://)", given.get_secret_value().strip())
    )
    return [Destination(number, url) for number, url in enumerate(dict.fromkeys(urls), 1)]
