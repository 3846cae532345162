"""The pace and the time left in progress lines, on a clock that the test moves."""

from types import SimpleNamespace

import pytest

from firmsweep.core import progress


@pytest.fixture
def lines(monkeypatch, capsys):
    def after(total, steps):
        clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
        monkeypatch.setattr(progress, "time", clock)
        counter = progress.Progress("s", total)
        for seconds, count in steps:
            clock.now += seconds
            counter.advance(count)
        return capsys.readouterr().err.splitlines()

    return after


def test_points_that_turn_slow_set_the_pace_at_once(lines):
    shown = lines(100_605, [(10, 10_000)] * 10 + [(10, 5)])
    assert shown[-1] == "s: 100,005 of 100,605 points, one in 2.0 s, 0:20:00 left at this pace"


def test_time_in_the_queue_is_no_part_of_the_pace(lines):
    assert lines(621, [(7200, 1), (10, 20)]) == [
        "s: 1 of 621 points",
        "s: 21 of 621 points, 2.0 a second, 0:05:00 left at this pace",
    ]


def test_workers_that_finish_in_waves_and_uneven_batches_give_their_mean_pace(lines):
    wave = [(50, 1)] + [(0, 1)] * 99
    assert all("2.0 a second" in line for line in lines(1000, wave * 4)[1:])
    assert "10.0 a second" in lines(10_000, [(10, 80), (10, 120)] * 5)[-1]
