"""An extended Kalman filter that learns the `model` from the sensor, the relay and the weather.

The five rates are positive and differ tenfold between houses, so their uncertainty is relative:
the covariance describes their logarithms, and a correction multiplies them.
"""

from firmware.core.model import (
    AIR,
    COUPLING,
    DRIVE,
    FOLLOW,
    GAIN,
    LEAK,
    MASS,
    READING_NOISE_C,
    SENSOR,
    SIZE,
    STEP_H,
    UPTAKE,
    Model,
    next_temperatures,
)
from firmware.core.numbers import clip

# For LEAK to FOLLOW: first guess, least, most, first relative deviation, and its growth in an hour.
_RATES = (
    (0.3, 0.01, 4.0, 0.7, 0.005),
    (4.0, 0.2, 30.0, 0.6, 0.002),
    (1.0, 0.05, 6.0, 0.5, 0.002),
    (10.0, 0.3, 120.0, 0.8, 0.03),
    (0.35, 0.03, 1.0, 0.4, 0.002),
)
# For AIR to GAIN: deviation when tracking starts.
_START_DEVIATIONS = (0.2, 0.7, 0.1, 2.0)

_AIR_WANDER_C2_PER_H = 0.05**2
_MASS_WANDER_C2_PER_H = 0.1**2
_GAIN_WANDER_PER_H = 0.04**2  # as a share of the drive: a light house feels its oven more
_SURPRISE_DEVIATIONS = 3.0
_LARGEST_RATE_STEP = 0.2
_ERROR_MEMORY_STEPS = 120

_TRUSTED_DRIVE_VARIANCE = 0.15**2
_TRUSTED_ERROR_C2 = 0.2**2


def forget(model: Model) -> None:
    """Go back to knowing nothing about the house."""
    for cell in range(SIZE * SIZE):
        model.covariance[cell] = 0.0
    for rate in range(LEAK, SIZE):
        guess, _, _, deviation, _ = _RATES[rate - LEAK]
        model.estimate[rate] = guess
        model.covariance[rate * SIZE + rate] = deviation * deviation
    model.mean_square_error_c2 = 0.0
    model.tracking = False


def start_tracking(model: Model, reading_c: float) -> None:
    """Take the temperatures afresh from a reading, as after a power cut. The rates are kept."""
    for row in range(LEAK):
        model.estimate[row] = reading_c
        for other in range(SIZE):
            model.covariance[row * SIZE + other] = model.covariance[other * SIZE + row] = 0.0
        model.covariance[row * SIZE + row] = _START_DEVIATIONS[row] * _START_DEVIATIONS[row]
    model.estimate[GAIN] = 0.0
    model.tracking = True


def is_trusted(model: Model) -> bool:
    """Say whether the unit's effect is known, and recent readings were as predicted."""
    return (
        model.tracking
        and model.covariance[DRIVE * SIZE + DRIVE] < _TRUSTED_DRIVE_VARIANCE
        and model.mean_square_error_c2 < _TRUSTED_ERROR_C2
    )


def predict(model: Model, unit: float) -> None:
    """Move one step on. `unit` is the share of the step that the unit ran, negative for cooling."""
    known, slopes = model.estimate, model.slopes
    air_c, mass_c, sensor_c = next_temperatures(model, known[AIR], known[MASS], known[SENSOR], unit)

    slopes[AIR] = 1.0 - STEP_H * (known[LEAK] + known[COUPLING])
    slopes[MASS] = STEP_H * known[COUPLING]
    slopes[GAIN] = STEP_H
    slopes[LEAK] = STEP_H * known[LEAK] * (model.outdoor_c - known[AIR])
    slopes[COUPLING] = STEP_H * known[COUPLING] * (known[MASS] - known[AIR])
    slopes[DRIVE] = STEP_H * known[DRIVE] * unit
    _propagate(model, AIR)

    slopes[AIR] = STEP_H * known[UPTAKE]
    slopes[MASS] = 1.0 - STEP_H * known[UPTAKE]
    slopes[UPTAKE] = mass_c - known[MASS]
    _propagate(model, MASS)

    slopes[AIR] = known[FOLLOW]
    slopes[SENSOR] = 1.0 - known[FOLLOW]
    slopes[FOLLOW] = sensor_c - known[SENSOR]
    _propagate(model, SENSOR)

    known[AIR], known[MASS], known[SENSOR] = air_c, mass_c, sensor_c
    _add_wander(model)


def correct(model: Model, reading_c: float) -> None:
    """Learn from a reading taken at the end of the step just predicted."""
    known, covariance, column = model.estimate, model.covariance, model.column
    error_c = reading_c - known[SENSOR]
    model.mean_square_error_c2 += (
        error_c * error_c - model.mean_square_error_c2
    ) / _ERROR_MEMORY_STEPS
    # A great surprise is more likely an open door than news about the walls, so it counts less.
    variance_c2 = max(
        covariance[SENSOR * SIZE + SENSOR] + READING_NOISE_C * READING_NOISE_C,
        error_c * error_c / (_SURPRISE_DEVIATIONS * _SURPRISE_DEVIATIONS),
    )
    weight = 1.0 / variance_c2
    for row in range(SIZE):
        column[row] = covariance[SENSOR * SIZE + row]
    for row in range(SIZE):
        share = column[row] * weight
        for other in range(row + 1):
            updated = covariance[row * SIZE + other] - share * column[other]
            covariance[row * SIZE + other] = covariance[other * SIZE + row] = updated
        if row < LEAK:
            known[row] += share * error_c
        else:
            _, least, most, _, _ = _RATES[row - LEAK]
            change = clip(share * error_c, -_LARGEST_RATE_STEP, _LARGEST_RATE_STEP)
            known[row] = clip(known[row] * (1.0 + change), least, most)


def _propagate(model: Model, row: int) -> None:
    """Carry the covariance through an update of one row, whose derivatives are in `slopes`.

    Going row by row takes a tenth of the work of two full matrix products. Leaves `slopes` zero.
    """
    covariance, slopes, column = model.covariance, model.slopes, model.column
    for other in range(SIZE):
        column[other] = 0.0
    for source in range(SIZE):
        slope = slopes[source]
        if slope != 0.0:
            for other in range(SIZE):
                column[other] += slope * covariance[source * SIZE + other]
    variance = 0.0
    for other in range(SIZE):
        variance += slopes[other] * column[other]
        slopes[other] = 0.0
        covariance[row * SIZE + other] = covariance[other * SIZE + row] = column[other]
    covariance[row * SIZE + row] = variance


def _add_wander(model: Model) -> None:
    covariance, drive = model.covariance, model.estimate[DRIVE]
    covariance[AIR * SIZE + AIR] += STEP_H * _AIR_WANDER_C2_PER_H
    covariance[MASS * SIZE + MASS] += STEP_H * _MASS_WANDER_C2_PER_H
    covariance[GAIN * SIZE + GAIN] += STEP_H * _GAIN_WANDER_PER_H * drive * drive
    for rate in range(LEAK, SIZE):
        _, _, _, deviation, growth = _RATES[rate - LEAK]
        # A long idle season must not leave the filter less sure than it was when new.
        if covariance[rate * SIZE + rate] < deviation * deviation:
            covariance[rate * SIZE + rate] += STEP_H * growth * growth
