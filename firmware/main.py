"""stepbid: run the thermostat."""

from firmware.board import service

service.run()
