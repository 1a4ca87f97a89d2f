"""The settings that turn charge into mass loss."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from streammon._core.reading import ID_PATTERN
from streammon._core.settings import Positive, Section

SensorName = Annotated[str, Field(pattern=f"^{ID_PATTERN}(/{ID_PATTERN})?$")]


class MassLossSettings(Section):
    """Grams lost per square metre for each coulomb: of every sensor, or of those named."""

    factor: Positive | None = None
    sensors: Mapping[SensorName, Positive] = {}

    def factor_of(self, platform: str, panel: str | None) -> float | None:
        return self.sensors.get(f"{platform}/{panel}", self.sensors.get(platform, self.factor))
