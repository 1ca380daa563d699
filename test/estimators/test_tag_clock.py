from collections import Counter

from wsn_localization.core.measurements import Range
from wsn_localization.estimators.tag_clock import TagClock


class Listener:
    """Gives a clock one message for each stamp, or for each tuple of stamps."""

    def __init__(self):
        self.dropped, self.believed, self.restarts = Counter(), [], 0
        self.clock = TagClock(1.0, lambda cause: self.dropped.update([cause]))

    def hear(self, *messages, now=0.0):
        for stamps in messages:
            stamps = stamps if isinstance(stamps, tuple) else (stamps,)
            believed, went_back = self.clock.add([Range(t, "tag", "A", 1) for t in stamps], now)
            self.believed += [each.t for each in believed]
            self.restarts += went_back
        return self


def test_wild_stamps_do_not_move_the_clock():
    heard = Listener().hear(100, 9e9, 100.1, 3, (100.2, 5e9), 99.9)
    assert (heard.believed, heard.clock.t) == ([100, 100.1, 100.2, 99.9], 100.2)
    assert heard.dropped == {"late": 1, "ahead of its tag's clock": 2}


def test_readings_just_beyond_the_late_window_are_no_restart():
    heard = Listener().hear(100, 98.1, 98.4, 98.7, 99)
    assert (heard.believed, heard.restarts, heard.dropped) == ([100, 99], 0, {"late": 3})


def test_one_long_late_message_is_no_restart():
    heard = Listener().hear(100, (90, 91, 92, 93), 100.1)
    assert (heard.believed, heard.restarts, heard.dropped) == ([100, 100.1], 0, {"late": 4})


def test_a_jump_back_restarts_once_although_an_old_message_is_in_flight():
    heard = Listener().hear(100, 0, 100.1, 0.25, 0.5, 0.75, 100.2, 1)
    assert (heard.believed, heard.restarts) == ([100, 100.1, 0.25, 0.5, 0.75, 1], 1)


def test_a_gap_is_believed_at_once_if_it_took_that_long():
    assert Listener().hear(100).hear(108, now=8).believed == [100, 108]


def test_a_gap_in_a_fast_replay_loses_no_reading():
    heard = Listener().hear(100, 108, 116)
    assert heard.believed == [100]
    assert (heard.hear(124).believed, heard.restarts) == ([100, 108, 116, 124], 0)


def test_a_wild_first_stamp_is_left_behind():
    assert Listener().hear(9e9, 1, 1.25, 1.5, 1.75).clock.t == 1.75


def test_stamps_that_stand_still_fill_no_queue():
    for first in (7, 100):
        heard = Listener().hear(first, *[7] * 20_000)
        assert heard.dropped.total() >= 15_000 and len(heard.believed) < 1000
