"""stepbid: run the thermostat."""

from firmware.board import watchdog

watchdog.arm()  # before the long imports, so that a failure in them also ends in a reset

from firmware.board import service  # noqa: E402

service.run()
