import pytest

from regulator.wire.event_clock import EventClock

NOW_S = 1.7e9
YEAR_S = 3.2e7


def times(offsets_s, finish=False):
    """The time at which each message is handled, by its place in the list."""
    clock, handled = EventClock(), []
    for place, offset_s in enumerate(offsets_s):
        handled += clock.observe(place, "train", NOW_S + offset_s)
    handled += clock.finish() if finish else ()
    assert [place for place, _ in handled] == list(range(len(handled)))
    return [now_s - NOW_S for _, now_s in handled]


def test_time_is_the_newest_timestamp():
    assert times([0, 10, 5, 600]) == [0, 10, 10, 600]


@pytest.mark.parametrize("wild_s", [3600, 86_400, YEAR_S, -YEAR_S])
def test_one_wild_timestamp_does_not_move_it_even_when_repeated(wild_s):
    assert times([0, 10, wild_s, wild_s, 20]) == [0, 10, 10, 10, 20]


def test_in_a_dense_feed_even_ten_minutes_ahead_is_wild():
    assert times([*range(300), 900, 300])[-2:] == [299, 300]


def test_a_dense_feed_does_not_believe_a_lone_jump_even_at_its_end():
    assert times([*range(300), 20_000], finish=True)[-1] == 299


def test_after_a_night_the_first_message_keeps_its_own_time():
    assert times([0, 20_000, 20_005]) == [0, 20_000, 20_005]


def test_a_wild_first_message_is_outvoted():
    assert times([YEAR_S, 0, 5, 10]) == [YEAR_S, 0, 5, 10]


def test_a_leap_believed_in_a_silence_is_undone_if_the_feed_goes_on_from_before():
    clock = EventClock(NOW_S)
    assert not clock.observe("wild", "train", NOW_S + 30_000)
    assert clock.finish() == [("wild", NOW_S + 30_000)]
    assert list(clock.observe("true", "train", NOW_S + 5)) == [("true", NOW_S + 5)]


def handled_at(reports):
    """By source, how far ahead of each of its timestamps the clock stood."""
    clock, ahead_s = EventClock(), {}
    for source, at_s in reports:
        is_train = not source.startswith("gate")
        for (name, own_s), now_s in clock.observe((source, at_s), source, NOW_S + at_s, is_train):
            ahead_s.setdefault(name, []).append(now_s - NOW_S - own_s)
    return ahead_s


@pytest.mark.parametrize("others", ["A", "AB", "ABCDE"])
@pytest.mark.parametrize("fast_s", [70, 120, 900])
@pytest.mark.parametrize("is_first", [False, True])
def test_one_fast_train_does_not_make_the_others_late(others, fast_s, is_first):
    names = ["fast", *others] if is_first else [*others, "fast"]
    ahead_s = handled_at((n, at + fast_s * (n == "fast")) for at in range(0, 300, 5) for n in names)
    assert sum(late_s > 10 for name in others for late_s in ahead_s[name]) <= 2
    assert ahead_s["fast"][-1] < -60


def test_late_gate_counts_do_not_show_a_lone_train_to_be_fast():
    late_s = {"T": 0, "gate1": 120, "gate2": 120}
    ahead_s = handled_at((name, at - late_s[name]) for at in range(0, 300, 5) for name in late_s)
    assert set(ahead_s["T"]) == {0}


def test_a_fast_train_is_believed_once_no_other_is_heard():
    reports = [("fast", 120), ("A", 0), ("B", 1), *(("fast", at) for at in range(121, 160))]
    assert handled_at(reports)["fast"][-1] == 0


def test_a_settled_clock_never_goes_back():
    assert times([*range(20), *range(-200_000, -199_900)])[-1] == 19


@pytest.mark.parametrize(("last_s", "handled_s"), [(30_000, 30_000), (YEAR_S, 0)])
def test_a_logs_last_message_is_believed_within_the_day(last_s, handled_s):
    assert times([0, last_s], finish=True) == [0, handled_s]
