import pytest

from wsn_localization.core.measurements import Range
from wsn_localization.nodes.reading_queue import ReadingQueue


class Watched(ReadingQueue):
    def __init__(self):
        self.drops, self.offsets = [], []
        super().__init__(self.drops.append, self.offsets.append, tolerance=2.0)

    def add_at(self, *times):
        for t in times:
            self.add(Range(t, "tag", "A", 3.0))

    def due(self, since, t, wall=0.0):
        return [reading.t for reading in self.release(since, t, wall)]


def test_a_range_waits_for_the_odometry_and_a_late_one_passes():
    queue = Watched()
    queue.add_at(10.05, 10.15)
    assert queue.due(10.0, 10.1) == [10.05]
    assert queue.reaches_past(10.1)
    queue.add_at(9.5)
    assert queue.due(10.1, 10.2) == [10.15, 9.5]
    assert not queue.drops


def test_ranges_before_the_first_odometry_are_kept():
    queue = Watched()
    queue.add_at(7, 8, 9)
    assert queue.due(10, 10) == [7, 8, 9]


def test_a_gap_in_the_odometry_loses_no_ranges():
    queue = Watched()
    queue.due(10, 10)
    queue.add_at(11, 25, 39)
    assert queue.due(10, 40, wall=30) == [11, 25, 39]


@pytest.mark.parametrize("offset", [-1e9, -100, 2.5, 37, 1e9])
def test_another_clock_is_reported_with_its_offset_and_never_used(offset):
    queue = Watched()
    for step in range(60):
        t = 1.5e9 + step / 10
        queue.add_at(t + offset)
        assert queue.due(t - 0.1, t, wall=step / 10) == []
    assert queue.offsets[0] == pytest.approx(offset, abs=1e-3)


def test_an_old_range_in_flight_after_a_restart_is_dropped_without_alarm():
    queue = Watched()
    queue.add_at(100.0, 0.05)
    assert queue.due(0, 0.1) == [0.05]
    queue.due(0.1, 3, wall=3)
    assert queue.due(3, 101, wall=101) == []
    assert (len(queue.drops), queue.offsets) == (1, [])


def test_without_odometry_the_oldest_ranges_give_way():
    queue = Watched()
    queue.add_at(*(n / 1000 for n in range(25_000)))
    assert len(queue.drops) == 5000
    assert queue.due(25, 25)[0] == 5
