import math

from firmware.core import estimator, model, thermostat
from firmware.core.comfort import COOL, HEAT
from tests.firmware.bench import MEAN, QUICK, SLOW, Bench, close


def five_minute_error_c(bench, periods=48):
    """Predict each period's last reading from its start, given only what the relay then did."""
    house_model, total = bench.thermostat.model, 0.0
    for _ in range(periods):
        bench.bid()  # brings the outdoor temperature
        temperatures = list(house_model.estimate)[: model.GAIN]
        frozen = model.Model()
        frozen.estimate, frozen.outdoor_c = list(house_model.estimate), house_model.outdoor_c
        for _ in range(10):
            air_c, mass_c, sensor_c = temperatures
            unit = -bench.house.mode * bench.on
            temperatures = model.next_temperatures(frozen, air_c, mass_c, sensor_c, unit)
            bench.run(30)
        total += (temperatures[2] - bench.house.sensor_c) ** 2
    return math.sqrt(total / periods)


def test_it_learns_quick_and_slow_houses_in_both_modes_from_nothing():
    for rates in (QUICK, SLOW):
        for mode in (COOL, HEAT):
            bench = Bench(rates, mode).learn(hours=24)
            learned = bench.thermostat.model
            assert estimator.is_trusted(learned)
            assert close(learned.estimate[model.DRIVE] / rates[3], 1, 0.2)
            assert five_minute_error_c(bench) < 0.05


def test_it_learns_as_well_from_readings_ten_seconds_apart():
    bench = Bench()
    bench.bid()
    bench.run(12 * 3600, step_s=10)
    assert close(bench.thermostat.model.estimate[model.DRIVE] / QUICK[3], 1, 0.15)


def test_it_follows_a_change_in_the_heat_gain():
    bench = Bench().learn()
    bench.house.gain *= 2
    bench.learn(hours=1)
    assert five_minute_error_c(bench, periods=12) < 0.07


def test_a_unit_never_seen_to_run_is_not_trusted():
    bench = Bench(start_c=18.0)
    bench.house.outdoor_c, bench.house.gain = 18.0, 0.0
    bench.learn(hours=6)
    assert not estimator.is_trusted(bench.thermostat.model)


def test_wild_readings_leave_the_model_physical_and_unsure_and_it_recovers():
    bench = Bench().learn()
    learned = bench.thermostat.model
    for _ in range(240):
        estimator.predict(learned, -1.0)
        estimator.correct(learned, 10 + 30 * bench.house.uniform())
    assert not estimator.is_trusted(learned)
    assert all(0 < rate < 200 for rate in list(learned.estimate)[model.LEAK :])
    bench.learn(hours=24)
    assert estimator.is_trusted(learned)
    assert five_minute_error_c(bench) < 0.07


def test_an_impossible_reading_teaches_nothing():
    bench = Bench().learn()
    rates = list(bench.thermostat.model.estimate)[model.LEAK :]
    for reading_c in (float("nan"), 85.0, -127.0):
        bench.house.read_c = lambda reading_c=reading_c: reading_c
        bid, _ = bench.trade(MEAN)
    assert bid is None
    assert not bench.on
    assert list(bench.thermostat.model.estimate)[model.LEAK :] == rates


def test_one_wild_reading_starts_nothing_and_costs_the_model_nothing():
    for wild_c in (85.0, 0.0, 31.0):
        bench = Bench(SLOW).learn()
        bench.run_until(True)
        bench.run_until(False)
        bench.run(300)
        learned = bench.thermostat.model
        rates = list(learned.estimate)[model.GAIN :]
        assert not thermostat.step(bench.thermostat, wild_c, 30)
        assert list(learned.estimate)[model.GAIN :] == rates
        assert estimator.is_trusted(learned)


def test_a_dead_compressor_or_a_day_at_rest_leaves_it_physical_and_unsure_and_it_recovers():
    for rates in (QUICK, SLOW):
        for mode in (COOL, HEAT):
            bench = Bench(rates, mode).learn(hours=12)
            house, learned = bench.house, bench.thermostat.model
            bench.run_until(True)
            for hours, changes in ((1, {"drive": 0}), (24, {"gain": 0, "outdoor_c": 23 - mode})):
                assert estimator.is_trusted(learned)
                usual = {name: getattr(house, name) for name in changes}
                for values, for_hours in ((changes, hours), (usual, 8)):
                    for name, value in values.items():
                        setattr(house, name, value)
                    bench.learn(for_hours)
                    assert estimator.is_trusted(learned) == (values is usual)
                    assert 0.3 < learned.estimate[model.DRIVE] / rates[3] < 1.5
                assert five_minute_error_c(bench, periods=6) < 0.08


def test_an_outdoor_temperature_hours_old_teaches_nothing():
    bench = Bench().learn()
    bench.run(3660)
    rates = list(bench.thermostat.model.estimate)[model.LEAK :]
    bench.run(3600)
    assert list(bench.thermostat.model.estimate)[model.LEAK :] == rates
