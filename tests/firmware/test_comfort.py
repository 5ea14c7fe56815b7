from firmware.core import comfort
from firmware.core.comfort import COOL, HEAT, Comfort
from tests.firmware.bench import close, refusal


def setpoint_c(wishes, price, mean=0.10, deviation=0.02):
    return comfort.temperature_at(wishes, comfort.offset_at_price(wishes, price, mean, deviation))


def test_a_cooling_setpoint_rises_with_the_price_to_the_limit():
    wishes = Comfort(COOL, 24, 22, 27, slider=1)  # k is 2
    for price, expected_c in ((-1, 22), (0.06, 22), (0.08, 23), (0.10, 24), (0.12, 25.5), (16, 27)):
        assert close(setpoint_c(wishes, price), expected_c)


def test_a_heating_setpoint_falls_with_the_price():
    wishes = Comfort(HEAT, 20, 17, 22, slider=1)
    for price, expected_c in ((-1, 22), (0.08, 21), (0.10, 20), (0.12, 18.5), (16, 17)):
        assert close(setpoint_c(wishes, price), expected_c)


def test_the_slider_narrows_the_range_and_raises_k():
    wishes = Comfort(COOL, 24, 22, 27, slider=0.5)  # k is 2.5
    for price, expected_c in ((-1, 23), (0.125, 24.75), (0.15, 25.5), (16, 25.5)):
        assert close(setpoint_c(wishes, price), expected_c)


def test_full_comfort_and_a_side_of_no_width_ignore_the_price():
    assert setpoint_c(Comfort(COOL, 24, 22, 27, slider=0), 16) == 24
    no_precooling = Comfort(COOL, 24, 24, 27, slider=1)
    assert setpoint_c(no_precooling, -1) == 24
    assert comfort.price_at_offset(no_precooling, -1.0, 0.10, 0.02) == 0.10


def test_a_mean_of_zero_or_less_gives_the_same_curve():
    wishes = Comfort(COOL, 24, 22, 27, slider=1)
    for mean in (0.0, -0.02, -0.5):
        assert close(setpoint_c(wishes, mean + 0.02, mean), 25.5)
        assert close(setpoint_c(wishes, mean - 0.02, mean), 23)


def test_the_curve_inverts():
    for mode in (COOL, HEAT):
        wishes = Comfort(mode, 24, 22, 27, slider=0.7)
        for price in (0.06, 0.09, 0.10, 0.14):
            offset_c = comfort.offset_at_price(wishes, price, 0.10, 0.02)
            assert close(comfort.price_at_offset(wishes, offset_c, 0.10, 0.02), price)


def test_hysteresis_switches_at_half_a_band_either_side():
    for mode in (COOL, HEAT):
        wishes = Comfort(mode, 24, 22, 27, slider=1, band_c=1)
        for on, error_c, wanted in (
            (False, 0.4375, False),
            (False, 0.5, True),
            (True, -0.4375, True),
            (True, -0.5, False),
        ):
            assert comfort.calls_for_unit(wishes, on, 24 + mode * (1 + error_c), 1.0) == wanted


def test_impossible_wishes_are_refused():
    for arguments, word in (
        ((0, 24, 22, 27, 0.5), "mode"),
        ((COOL, 24, 25, 27, 0.5), "min <= desired"),
        ((COOL, 75, 72, 80, 0.5), "40 C"),
        ((COOL, float("nan"), 22, 27, 0.5), "desired"),
        ((COOL, 24, 22, 27, 1.1), "slider"),
        ((COOL, 24, 22, 27, 0.5, 0), "band"),
    ):
        assert word in refusal(ValueError, Comfort, *arguments)
