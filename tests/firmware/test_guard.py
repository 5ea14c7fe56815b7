from firmware.core import guard
from tests.firmware.bench import refusal


def running():
    relay = guard.Guard(180, 300)
    assert guard.request(relay, True, 300)
    return relay


def assert_switches_after(relay, wanted, seconds):
    assert guard.request(relay, wanted, seconds - 1) != wanted
    assert guard.request(relay, wanted, 1) == wanted


def test_it_starts_off_and_serves_a_whole_rest():
    assert_switches_after(guard.Guard(180, 300), True, 300)


def test_a_run_and_then_a_rest_last_their_minimum_to_the_second():
    relay = running()
    assert_switches_after(relay, False, 180)
    assert_switches_after(relay, True, 300)


def test_changing_ones_mind_does_not_restart_a_timer():
    relay = running()
    guard.request(relay, False, 100)
    guard.request(relay, True, 50)
    assert_switches_after(relay, False, 30)


def test_a_reset_ends_a_run_but_can_only_lengthen_a_rest():
    for extra_s, rest_s in ((0, 300), (45, 345), (-200, 300)):
        relay = running()
        guard.reset(relay, extra_s)
        assert not relay.on
        assert_switches_after(relay, True, rest_s)


def test_time_running_backwards_changes_nothing():
    relay = running()
    guard.request(relay, False, -1000)
    assert_switches_after(relay, False, 180)


def test_the_timer_stays_a_small_integer():
    relay = guard.Guard()
    for _ in range(10):
        guard.request(relay, False, 2**29)
    assert relay.held_s < 2**30
    assert guard.request(relay, True, 0)


def test_a_guard_without_timers_is_refused():
    for times_s in ((0, 300), (180, 0), (180, 10**6)):
        assert "minimum run and rest" in refusal(ValueError, guard.Guard, *times_s)
