import pytest

from tests.soak.run import Plan, soak


@pytest.mark.parametrize("broker", ["mosquitto", "embedded"])
def test_the_promise_survives_kills_and_cuts(broker, tmp_path):
    figures = soak(Plan(broker, days=10, monitor_kills=4, broker_kills=2, cuts=2), tmp_path)
    assert figures["faults"] == []
    assert figures["results"] > 100
    assert figures["entries"] > figures["undos"] > 0
