from firmware.home import schedule
from firmware.home.records import Record
from firmware.home.settings import Settings
from tests.firmware.bench import refusal

MIDNIGHT = 20_800 * 24 * 60


def at(hour, minute=0):
    return MIDNIGHT + 60 * hour + minute


def scheduled():
    settings = Settings("cooling")
    settings.change("cool_schedule", "22:00 78.8F, 6:30 23", None)
    return settings


def test_a_new_thermostat_does_the_one_thing_it_can_or_else_only_protects():
    modes = [Settings(each).mode for each in ("cooling", "heating", "heat-pump-b")]
    assert modes == ["cool", "heat", "off"]


def test_a_converted_setpoint_is_taken_but_fahrenheit_by_mistake_and_nan_are_not():
    settings = Settings("cooling")
    settings.change("desired_c", "21.666666666666668", None)
    for value in ("71", "nan", "inf", "-inf", "", "1e999", "22,5", "6.99", "33.01", None, True, []):
        assert "from 7 to 33" in refusal(ValueError, settings.change, "desired_c", value, None)
    assert settings.desired_c("cool", None) == 21.67
    settings.change("desired_f", " 68\n", None)
    assert settings.desired_c("cool", None) == 20


def test_a_refusal_names_the_setting_and_changes_nothing():
    settings = Settings("cooling")
    for key, value in (
        ("mode", "heat"),
        ("slider", "1.1"),
        ("band_c", 0),
        ("override", "maybe"),
        ("revision", 5),
        ("cool_schedule", "24:00 22"),
        ("cool_schedule", "6:00 22, 06:00 23"),
        ("cool_schedule", "6:00 71"),
        ("cool_schedule", "6 22"),
        ("cool_schedule", ",".join([f"{hour}:00 22" for hour in range(9)])),
    ):
        assert refusal(ValueError, settings.change, key, value, None).startswith(key + " ")
    assert settings.stored() == Settings("cooling").stored()
    assert settings.revision == 0


def test_saying_the_same_again_needs_no_save():
    settings = Settings("cooling")
    for _ in range(3):
        settings.change("slider", "0.25", None)
    assert settings.revision == 1


def test_a_schedule_runs_round_midnight_and_waits_for_the_time():
    found_c = [scheduled().desired_c("cool", now) for now in (at(0), at(6, 29), at(6, 30), at(22))]
    assert found_c == [26, 26, 23, 26]
    assert scheduled().desired_c("cool", None) == 24


def test_an_edit_holds_until_the_schedules_next_entry():
    settings = scheduled()
    settings.change("desired_c", 21, at(22))
    assert [settings.desired_c("cool", now) for now in (at(30, 29), at(30, 30))] == [21, 23]


def test_not_today_ends_at_midnight_even_if_said_before_the_time_was_known():
    for said in (at(9), None):
        settings = Settings("cooling")
        settings.change("override", "on", said)
        assert settings.overrides(None)
        assert [settings.overrides(now) for now in (at(9), at(23, 59), at(24))] == [1, 1, 0]


def test_a_clock_put_back_a_year_does_not_prolong_a_hold():
    settings = Settings("cooling")
    settings.change("override", "on", at(24 * 365))
    assert not settings.overrides(at(9))


def test_settings_outlive_a_change_of_equipment():
    old, new = Settings("cooling"), Settings("heating")
    old.change("heat_c", 18, None)
    new.restore(Record(old.stored()))
    assert (new.mode, new.desired_c("heat", None)) == ("heat", 18)


def test_local_time_follows_the_table_and_holds_its_ends():
    found = [schedule.local_min(now, [100, 60, 500, 120]) - now for now in (0, 499, 500, 10**7)]
    assert found == [60, 60, 120, 120]
    assert schedule.local_min(5, []) == 5
