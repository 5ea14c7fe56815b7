"""The one owner of the compressor relay.

Rules:
1. The relay is off at power-up and serves a whole rest, since the last stop's time is unknown.
2. Once off, it stays off for `min_rest_s`. Nothing shortens a rest.
3. Once on, it stays on for `min_run_s`. Only a reset shortens a run.
"""

_LONGEST_COUNT_S = 86_400  # keeps the timer a small integer for ever


class Guard:
    def __init__(self, min_run_s: int = 180, min_rest_s: int = 300) -> None:
        if not (0 < min_run_s <= _LONGEST_COUNT_S and 0 < min_rest_s <= _LONGEST_COUNT_S):
            raise ValueError("the minimum run and rest must be between 1 s and a day")
        self.min_run_s = int(min_run_s)
        self.min_rest_s = int(min_rest_s)
        self.on = False
        self.held_s = 0


def reset(guard: Guard, extra_rest_s: int) -> None:
    """Switch off and begin a rest that is longer than usual by `extra_rest_s`."""
    guard.on = False
    guard.held_s = -max(extra_rest_s, 0)


def may_switch(guard: Guard, on: bool, held_s: int) -> bool:
    """Say whether a relay that has been `on` (or off) for `held_s` is free to change."""
    return held_s >= (guard.min_run_s if on else guard.min_rest_s)


def request(guard: Guard, wanted: bool, elapsed_s: int) -> bool:
    """Let time pass, then grant the wanted state if the rules allow. Return the relay's state."""
    guard.held_s = min(guard.held_s + max(elapsed_s, 0), _LONGEST_COUNT_S)
    if wanted != guard.on and may_switch(guard, guard.on, guard.held_s):
        guard.on = wanted
        guard.held_s = 0
    return guard.on
