"""The settings of notifications."""

from typing import Annotated, Literal

from pydantic import Field, SecretStr

from streammon._core.messages import Severity
from streammon._core.settings import Section

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]


class NotifySettings(Section):
    """Who is told of alarms, and of which."""

    urls: tuple[SecretStr, ...] = Field((), description="The Apprise URLs to send alarms to.")
    severity: Severity = Field("warning", description="The least severity that is sent.")
    summary_day: Weekday | None = Field(
        None, description="The day of a weekly summary, sent at 07:00 in the box's time zone."
    )
    dashboard_url: Annotated[str, Field(pattern=r"^https?://\S+$")] | None = Field(
        None, description="The dashboard's address in links, where that is not the one in `http`."
    )
    gather_seconds: float = Field(
        5, gt=0, le=3600, description="How long a message waits for further alarms to join it."
    )
