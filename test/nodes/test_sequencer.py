import pytest

from wsn_localization.nodes.namespaces import member_topics
from wsn_localization.nodes.sequencer import Sequencer


class Floor:
    """Members that each send one item every 0.1 s of wall time, stamped by their own clocks."""

    def __init__(self):
        self.refused, self.released, self.restarts, self.ticks = [], [], 0, 0
        self.sequencer = Sequencer(
            0.3, 2.0, lambda item, offset: self.refused.append((item, offset))
        )

    def run(self, seconds, **offsets):
        for _ in range(round(seconds * 10)):
            self.ticks += 1
            wall = self.ticks / 10
            for member, offset in offsets.items():
                self.sequencer.add(wall + offset, (wall + offset, member), wall)
                self.sequencer.reach(member, wall + offset, wall, steady=True)
            due, went_back = self.sequencer.release(wall)
            self.released += due
            self.restarts += went_back
        return self.sequencer.t - wall


def test_a_late_member_is_waited_for_so_that_all_is_in_order():
    floor = Floor()
    assert floor.run(5, a=0, b=-0.25, c=0.02) == pytest.approx(-0.25)
    assert floor.released == sorted(floor.released) and len(floor.released) == 144
    assert not floor.refused


def test_nobody_waits_longer_than_the_hold_back():
    floor = Floor()
    assert floor.run(5, a=0, b=-1, c=0) == pytest.approx(-0.3)
    assert sum(member == "b" for _, member in floor.released) == 50


def test_a_clock_that_is_a_little_ahead_does_not_make_the_others_late():
    assert Floor().run(5, a=0, b=1.5) == pytest.approx(0)


def test_one_survivor_carries_on_without_a_restart():
    floor = Floor()
    floor.run(1, a=0, b=0, c=0, d=0)
    assert floor.run(0.5, d=0) == pytest.approx(0)
    for lead in (1, 2, 3, 4):  # as in a fast replay
        assert floor.run(0.1, d=lead) == pytest.approx(lead)
    assert floor.run(5, d=4) == pytest.approx(4) and not floor.restarts


@pytest.mark.parametrize("offset", [-3600, 3600])
@pytest.mark.parametrize("first", [False, True])
def test_a_wrong_clock_is_outvoted_even_if_it_came_first(offset, first):
    floor = Floor()
    if first:
        floor.run(1, wrong=offset)
    assert floor.run(5, a=0, b=0, wrong=offset) == pytest.approx(0)
    assert {member for (_, member), _ in floor.refused} == {"wrong"}
    assert floor.refused[-1][1] == pytest.approx(offset, abs=3)
    assert sum(member == "a" for _, member in floor.released) == 50


def test_a_newcomer_with_another_clock_does_not_displace_a_lone_member():
    floor = Floor()
    floor.run(1, a=0)
    assert floor.run(5, a=0, b=-100) == pytest.approx(0)


def test_when_most_clocks_go_back_it_restarts_once():
    floor = Floor()
    floor.run(3, a=100, b=100, c=100)
    assert floor.run(0.2, a=0, b=100, c=100) == pytest.approx(100)
    floor.run(0.2, a=0, b=0, c=100)
    assert floor.run(3, a=0, b=0, c=0) == pytest.approx(0) and floor.restarts == 1


def test_members_are_the_namespaces_just_below_with_a_sensors_topic():
    odometry, ranges = ["nav_msgs/msg/Odometry"], ["wsn_localization/msg/RangeArray"]
    topics = [
        ("/odom", odometry),
        ("/r1/odom", odometry),
        ("/r1/camera/odom", odometry),
        ("/badge/ranges", ranges),
        ("/sonar/ranges", ["sensor_msgs/msg/Range"]),
    ]
    assert member_topics(topics, "/") == {"badge": ["/badge/ranges"], "r1": ["/r1/odom"]}
    assert list(member_topics(topics, "/r1")) == ["camera"]
