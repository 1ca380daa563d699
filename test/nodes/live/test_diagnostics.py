import time

import pytest

from wsn_localization.nodes.diagnostics import Diagnostics

RADIOS = ["/ranges", "/tdoa"]


@pytest.mark.parametrize("topic", RADIOS)
def test_one_radio_topic_is_enough_and_is_named_when_it_stops(monkeypatch, topic):
    monkeypatch.setattr(time, "monotonic", lambda: now)
    now = 0.0
    diagnostics = Diagnostics("tracker", RADIOS, print)
    now = 6.0
    assert diagnostics.silent(RADIOS, 5) == RADIOS
    diagnostics.heard(topic)
    assert diagnostics.silent(RADIOS, 5) == []
    now = 12.0
    assert diagnostics.silent(RADIOS, 5) == [topic]
