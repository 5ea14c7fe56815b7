from firmware.core import estimator, thermostat
from firmware.core.guard import COOL_RELAY, FAN_RELAY, HEAT_RELAY
from firmware.home.controller import Controller
from firmware.home.device import Device
from firmware.home.records import Record
from firmware.home.settings import Settings
from tests.firmware.bench import Bench

NAN = float("nan")


def controller(mode, equipment="cooling-and-heating", chance=0, **device):
    device = dict({"active_low": False, "equipment": equipment, "cool_w": 4000}, **device)
    settings = Settings(equipment)
    settings.change("mode", mode, None)
    return Controller(Device(Record(device)), settings, chance)


def hold(home, reading_c, seconds=1800):
    """Return the relays closed in each ten seconds at one reading."""
    return [home.step(reading_c, 10, None) for _ in range(seconds // 10)]


def bids(home):
    announcer = Bench()
    announcer.period = home.core.timetable.period + 1
    return thermostat.on_announcement(home.core, announcer.announcement()) is not None


def test_frost_and_overheat_are_fought_in_any_mode_and_then_left_alone():
    for modes, mild_c, start_c, nearly_c, end_c, relays in (
        (("off", "cool"), 5.1, 5.0, 6.9, 7.0, HEAT_RELAY),
        (("off", "heat"), 34.9, 35.0, 33.1, 33.0, COOL_RELAY | FAN_RELAY),
    ):
        for mode in modes:
            home = controller(mode, heat_w=4000)
            assert not any(hold(home, mild_c))
            assert hold(home, start_c)[-1] == hold(home, nearly_c)[-1] == relays
            assert not bids(home)
            assert hold(home, end_c)[-1] == 0
            assert bids(home)
            assert home.settings.mode == mode


def test_protection_needs_the_equipment_and_can_be_switched_off():
    assert not any(hold(controller("off", "cooling"), 2.0))
    home = controller("off")
    home.settings.change("protection", "off", None)
    assert not any(hold(home, 2.0))


def test_protection_never_holds_back_what_the_owner_asked_for():
    home = controller("heat")
    hold(home, 4.0)
    assert all(all(hold(home, float(reading_c), 60)) for reading_c in range(5, 20))


def test_a_dead_sensor_stops_even_a_young_cooling_run_within_a_minute():
    home = controller("cool")
    while not home.step(30.0, 10, None):
        pass
    closed = hold(home, NAN, 4 * 3600)
    assert all(closed[:5])
    assert not any(closed[5:])
    assert not bids(home)


def test_with_a_dead_sensor_it_heats_ten_minutes_an_hour_unless_switched_off():
    for reading_c in (NAN, 0.0, 85.0):
        home = controller("heat")
        hold(home, 21.0)
        assert hold(home, reading_c, 6 * 3600).count(HEAT_RELAY) * 10 == 6 * 600
    assert not any(hold(controller("off"), NAN, 6 * 3600))


def test_frost_protection_under_way_outlives_the_sensor():
    home = controller("off")
    hold(home, 4.0)
    assert hold(home, NAN, 6 * 3600)[360:].count(HEAT_RELAY) * 10 == 5 * 600


def test_a_sensor_that_dies_reading_high_does_not_leave_the_house_unheated():
    home = controller("heat")
    hold(home, 36.0)
    assert hold(home, NAN, 6 * 3600).count(HEAT_RELAY) * 10 == 6 * 600


def test_not_today_or_an_unrated_unit_keeps_it_out_of_the_market():
    home = controller("cool")
    hold(home, 24.0, 10)
    assert bids(home)
    home.settings.change("override", "on", None)
    home.apply_settings(None)
    assert not bids(home)
    gas_furnace = controller("heat")
    hold(gas_furnace, 20.0, 10)
    assert not bids(gas_furnace)


def test_withdrawing_drops_the_price_in_effect_but_learning_goes_on():
    bench = Bench().learn()
    bench.trade(16)
    bench.thermostat.withdrawn = True
    bench.run(30)
    assert bench.setpoint_c == 23
    assert bench.bid() is None
    assert not bench.price(16)
    bench.learn(hours=2)
    assert estimator.is_trusted(bench.thermostat.model)


def test_the_range_stays_clear_of_the_protections():
    home = controller("cool")
    for key, value in (("desired_c", 32), ("setback_c", 6), ("boost_c", 2)):
        home.settings.change(key, value, None)
    home.apply_settings(None)
    assert (home.core.comfort.min_c, home.core.comfort.max_c) == (30, 33)


def test_boards_with_one_name_still_start_at_different_times():
    delays_s = [10 * hold(controller("cool", "cooling", each), 30.0).count(0) for each in range(40)]
    assert 290 <= min(delays_s) < 400
    assert 800 < max(delays_s) <= 900
