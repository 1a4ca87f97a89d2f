"""The life model with no calibration: the paper's counts at failure, widened."""

import math
from functools import cache

from streammon._core.messages import EventKind
from streammon._core.settings import Profile
from streammon._forecast.life import (
    ANY_COATING,
    DamageModel,
    Delay,
    Driver,
    Endurance,
    Life,
    Measure,
)
from streammon._forecast.model import LAB_COUNTS, LAB_HOURS

# The detector needs three cycles above its baseline, and blisters take a little while to tell.
USUAL_DETECTOR_DELAY = Delay(days=4.5, spread=1.5)
# Judgements, for want of data: how far the paper's panels may be from the user's, in log life;
# the errors of a forecast rate; and how long a rate must be watched to be half believed.
FOREIGNNESS: dict[Profile, float] = {"lab": 0.35, "outdoor": 0.8}
USUAL_DRIFT: dict[Profile, float] = {"lab": 0.05, "outdoor": 0.25}
USUAL_NOISE_DAYS: dict[Profile, float] = {"lab": 0.1, "outdoor": 2.0}
_TRUST_DAYS: dict[Profile, float] = {"lab": 2.0, "outdoor": 7.0}
# Outdoors there is about one corrosion event a day, where the chamber had 2.6.
_OUTDOOR_PACE = 0.4


@cache
def published_life(profile: Profile) -> Life:
    return Life(
        labels="visual",
        damage=_counting(profile, "corrosion", "corrosion_events"),
        weather_damage=_counting(profile, "environment", "environment_events"),
        detector_delay=USUAL_DETECTOR_DELAY,
    )


def _counting(profile: Profile, kind: EventKind, measure: Measure) -> DamageModel:
    mean, variation = LAB_COUNTS[kind]
    log_variance = math.log1p(variation**2)
    rate = mean / (LAB_HOURS[0] / 24) * (1 if profile == "lab" else _OUTDOOR_PACE)
    floor = rate / 20
    endurance = Endurance(
        median_days=mean * math.exp(-log_variance / 2) / rate,
        spread=math.sqrt(log_variance + FOREIGNNESS[profile] ** 2),
        rates=(rate + floor,),
    )
    return DamageModel(
        drivers=(Driver(measure=measure, weight=1, floor=floor, trust_days=_TRUST_DAYS[profile]),),
        weight_covariance=((0.0,),),
        coatings={ANY_COATING: endurance},
        degrees_of_freedom=5,
        drift=USUAL_DRIFT[profile],
        noise_days=USUAL_NOISE_DAYS[profile],
    )
