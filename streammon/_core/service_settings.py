"""The settings of the running service. None of them changes a result."""

from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field, SecretStr

from streammon._core.mass_loss_settings import MassLossSettings
from streammon._core.notify_settings import NotifySettings
from streammon._core.reading import ID_PATTERN
from streammon._core.settings import Positive, Section
from streammon._core.source_settings import SourceSettings

Id = Annotated[str, Field(pattern=f"^{ID_PATTERN}$")]
Count = Annotated[int, Field(ge=1)]


def _split_at_commas(value: object) -> object:
    return value.replace(",", " ").split() if isinstance(value, str) else value


class MqttSettings(Section):
    client_id: str | None = None
    username: str | None = None
    password: SecretStr | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    keepalive_seconds: Annotated[int, Field(ge=1, le=65535)] = 30


class LimitSettings(Section):
    payload_bytes: Count = 1_048_576
    batch_readings: Count = 5000
    platforms: Count = 20_000
    panels_per_platform: Count = 32
    readings_per_data_hour: Count = 7200
    rejects_per_second: Count = 20


class SilenceSettings(Section):
    cadences: Positive = 3
    min_seconds: Positive = 10


class WebSettings(Section):
    token: SecretStr | None = None
    token_file: Path | None = None
    allowed_hosts: tuple[str, ...] = ()


class HomeAssistantSettings(Section):
    enabled: bool = False
    discovery_prefix: Id = "homeassistant"


class ServiceSettings(Section):
    broker: str | None = None
    listen: str = "127.0.0.1:1883"
    http: str = "127.0.0.1:8080"
    state: Path = Path("streammon-state")
    monitor: Id = "main"
    learn: bool = True
    platforms: Annotated[frozenset[Id], BeforeValidator(_split_at_commas)] = frozenset()
    mqtt: MqttSettings = MqttSettings()
    limits: LimitSettings = LimitSettings()
    no_data: SilenceSettings = SilenceSettings()
    web: WebSettings = WebSettings()
    mass_loss: MassLossSettings = MassLossSettings()
    home_assistant: HomeAssistantSettings = HomeAssistantSettings()
    notify: NotifySettings = NotifySettings()
    sources: tuple[SourceSettings, ...] = ()
    watch: Path | None = None
