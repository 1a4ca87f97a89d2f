"""The settings of notifications."""

from pydantic import SecretStr

from streammon._core.messages import Severity
from streammon._core.settings import Section


class NotifySettings(Section):
    """Who is told of alarms, and of which."""

    urls: tuple[SecretStr, ...] = ()
    severity: Severity = "warning"
