"""The settings that turn charge into mass loss."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field

from streammon._core.reading import ID_PATTERN
from streammon._core.settings import Positive, Section

SensorName = Annotated[str, Field(pattern=f"^{ID_PATTERN}(/{ID_PATTERN})?$")]
Metal = Literal["steel", "zinc", "copper", "aluminium"]


class FreeSensor(Section):
    """A free-corrosion sensor: its metal, and its area or its own factor."""

    metal: Metal | None = Field(None, description="The metal of the free-corrosion sensor.")
    area_cm2: Positive | None = Field(None, description="Its exposed area, in cm².")
    g_per_m2_per_coulomb: Positive | None = Field(
        None, description="Its own factor, in place of the area: per coulomb, not per µA."
    )


class MassLossSettings(Section):
    """How charge becomes mass loss. Nothing is assumed where these are not given."""

    factor: Positive | None = Field(None, description="g/m² for each coulomb of galvanic charge.")
    sensors: Mapping[SensorName, Positive] = Field(
        {}, description="The same for one `platform` or `platform/panel`."
    )
    free: FreeSensor = FreeSensor()
    free_by_platform: Mapping[SensorName, FreeSensor] = Field(
        {}, description="The keys of `mass_loss.free` for one platform."
    )

    def factor_of(self, platform: str, panel: str | None) -> float | None:
        return self.sensors.get(f"{platform}/{panel}", self.sensors.get(platform, self.factor))
