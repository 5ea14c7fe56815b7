"""The watchdog. Once armed it cannot be stopped, only given another timeout."""

from machine import WDT

RUNNING_MS = 20_000  # several times a TLS handshake's computing
OFF_DUTY_MS = 600_000  # time to work at the prompt; then the thermostat comes back by itself


def arm(timeout_ms: int = RUNNING_MS) -> WDT:
    return WDT(timeout=timeout_ms)
