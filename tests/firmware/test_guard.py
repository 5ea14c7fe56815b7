from firmware.core import guard
from firmware.core.comfort import COOL, HEAT
from firmware.core.guard import COOL_RELAY, FAN_RELAY, HEAT_RELAY, VALVE_RELAY
from tests.firmware.bench import refusal


def running(mode=COOL, changeover_s=0):
    relay = guard.Guard(180, 300, changeover_s)
    guard.reset(relay, mode, 0)
    assert guard.request(relay, mode, True, max(changeover_s, 300))
    return relay


def assert_switches_after(relay, wanted, seconds, mode=COOL):
    assert guard.locked_s(relay, mode) == seconds
    assert guard.request(relay, mode, wanted, seconds - 1) != wanted
    assert guard.request(relay, mode, wanted, 1) == wanted


def test_it_starts_off_and_serves_a_whole_rest():
    assert_switches_after(guard.Guard(180, 300), True, 300)


def test_a_run_and_then_a_rest_last_their_minimum_to_the_second():
    relay = running()
    assert_switches_after(relay, False, 180)
    assert_switches_after(relay, True, 300)


def test_changing_ones_mind_does_not_restart_a_timer():
    relay = running()
    guard.request(relay, COOL, False, 100)
    guard.request(relay, COOL, True, 50)
    assert_switches_after(relay, False, 30)


def test_a_reset_ends_a_run_but_can_only_lengthen_a_rest():
    for extra_s, rest_s in ((0, 300), (45, 345), (-200, 300)):
        relay = running()
        guard.reset(relay, COOL, extra_s)
        assert not relay.on
        assert_switches_after(relay, True, rest_s)


def test_a_trip_ends_a_run_and_leaves_a_rest_as_it_is():
    relay = running()
    guard.request(relay, COOL, True, 10)
    guard.trip(relay)
    assert not relay.on
    guard.request(relay, COOL, True, 100)
    guard.trip(relay)
    assert_switches_after(relay, True, 200)


def test_a_changeover_ends_the_run_rests_turns_the_valve_and_lets_it_settle():
    for mode in (COOL, HEAT):
        relay = running(mode, 600)
        assert guard.request(relay, -mode, True, 179)
        assert not guard.request(relay, -mode, True, 1)
        assert guard.locked_s(relay, -mode) == 630
        assert not guard.request(relay, -mode, True, 599)
        assert relay.mode == mode
        assert not guard.request(relay, -mode, True, 1)
        assert relay.mode == -mode
        assert_switches_after(relay, True, 30, -mode)


def test_a_long_run_or_a_long_rest_does_not_hurry_the_valve():
    relay = running(COOL, 600)
    assert not guard.request(relay, HEAT, True, 5000)
    assert relay.mode == COOL
    guard.request(relay, COOL, False, 5000)
    assert guard.locked_s(relay, COOL) == 0
    assert guard.locked_s(relay, HEAT) == 30
    assert not guard.request(relay, HEAT, True, 5000)
    assert_switches_after(relay, True, 30, HEAT)


def test_a_reset_is_no_way_round_the_changeover():
    relay = running(COOL, 600)
    guard.reset(relay, HEAT, 0)
    assert_switches_after(relay, True, 600, HEAT)


def test_each_kind_of_equipment_gets_its_own_terminals():
    compressor = COOL_RELAY | FAN_RELAY
    for equipment, mode, idle, busy in (
        ("cooling", COOL, 0, compressor),
        ("cooling", HEAT, 0, 0),
        ("heating", COOL, 0, 0),
        ("heating", HEAT, 0, HEAT_RELAY),
        ("cooling-and-heating", COOL, 0, compressor),
        ("cooling-and-heating", HEAT, 0, HEAT_RELAY),
        ("heat-pump-o", COOL, VALVE_RELAY, VALVE_RELAY | compressor),
        ("heat-pump-o", HEAT, 0, compressor),
        ("heat-pump-b", COOL, 0, compressor),
        ("heat-pump-b", HEAT, VALVE_RELAY, VALVE_RELAY | compressor),
    ):
        relay = running(mode)
        assert guard.can_run(equipment, mode) == (busy != 0)
        assert guard.closed_relays(relay, equipment, False) == busy
        with_fan = busy | FAN_RELAY if busy == HEAT_RELAY else busy
        assert guard.closed_relays(relay, equipment, True) == with_fan
        guard.trip(relay)
        assert guard.closed_relays(relay, equipment, True) == idle


def test_time_running_backwards_changes_nothing():
    relay = running()
    guard.request(relay, COOL, False, -1000)
    assert_switches_after(relay, False, 180)


def test_the_timer_stays_a_small_integer():
    relay = running()
    for _ in range(10):
        guard.request(relay, COOL, True, 2**29)
    assert relay.held_s < 2**30
    assert guard.locked_s(relay, COOL) == 0
    assert not guard.request(relay, COOL, False, 0)


def test_timers_run_from_a_second_to_a_day():
    for times_s in ((0, 300), (180, 0), (86_401, 300), (180, 86_401), (180, 300, 86_401)):
        assert "minimum run and rest" in refusal(ValueError, guard.Guard, *times_s)
    assert_switches_after(guard.Guard(1, 86_400), True, 86_400)
