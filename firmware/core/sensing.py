"""Which of the sensor's readings to believe.

Rules:
1. A reading outside `PLAUSIBLE_C`, or NaN, is passed over. A DS18B20 gives 85 C when it resets.
2. Exactly 0 C counts only if the room was already near it: a shorted data line reads so.
3. A jump counts only once it has lasted `JUMP_PROOF_S`.
4. The last believed reading stands in for `HOLD_S`. After that the sensor is dead.
"""

PLAUSIBLE_C = (-40.0, 70.0)
LARGEST_STEP_C = 2.0
JUMP_PROOF_S = 30
HOLD_S = 60
HOUR_S = 3600


class Sensing:
    def __init__(self) -> None:
        self.reading_c = 0.0  # the last believed
        self.previous_c = 0.0  # the last plausible, believed or not
        self.heard = False  # anything plausible, since power-up
        self.alive = False
        self.fresh = False  # the newest reading was believed
        self.jumped = False  # and it does not follow on from the one before
        self.silent_s = 0  # less whole hours after the first, to stay a small integer


def clear(sensing: Sensing) -> None:
    sensing.heard = sensing.alive = sensing.fresh = False
    sensing.silent_s = 0


def take(sensing: Sensing, reading_c: float, elapsed_s: int) -> None:
    sensing.silent_s += elapsed_s
    follows_on = sensing.alive and abs(reading_c - sensing.reading_c) <= LARGEST_STEP_C
    sensing.fresh = False
    if PLAUSIBLE_C[0] <= reading_c <= PLAUSIBLE_C[1] and (follows_on or reading_c != 0.0):
        steady = abs(reading_c - sensing.previous_c) <= LARGEST_STEP_C
        proven = steady and sensing.silent_s >= JUMP_PROOF_S
        sensing.fresh = follows_on or proven or not sensing.heard
        sensing.previous_c = reading_c
        sensing.heard = True
    sensing.jumped = sensing.fresh and not follows_on
    if sensing.fresh:
        sensing.reading_c = reading_c
        sensing.alive = True
        sensing.silent_s = 0
    elif sensing.silent_s >= HOLD_S:
        sensing.alive = False
        if sensing.silent_s >= 2 * HOUR_S:
            sensing.silent_s = HOUR_S + sensing.silent_s % HOUR_S
