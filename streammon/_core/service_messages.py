"""What the monitor says of itself: the payloads of the platform, reject and status topics."""

from pydantic import Field

from streammon._core.messages import Payload
from streammon._core.times import Time


class PlatformStatus(Payload):
    """How far the monitor has got with one platform."""

    platform: str
    time: Time | None = Field(description="The latest reading processed.")
    readings: int = Field(description="How many readings are stored.")
    conflicts: int = Field(description="How many stored values lost to another for the same time.")
    caught_up: bool = Field(description="Whether the results cover every stored reading.")
    retired: bool = Field(False, description="Its readings are stored, but give no results.")
    receipts: dict[str, int] = Field(
        {}, description="For each message just stored that had a `receipt`: its good readings."
    )


class Reject(Payload):
    """A payload, or part of one, that was not used."""

    platform: str | None
    reason: str
    excerpt: str = Field(description="The start of the payload.")
    suppressed: int = Field(0, description="Rejects left unpublished since the one before.")


class MonitorStatus(Payload):
    """Whether a monitor is taking readings."""

    monitor: str
    online: bool
    client: str | None = Field(None, description="A digest of its client id.")
    reason: str | None = Field(None, description="Why it is offline, where it could say.")
