"""Boards among emulated houses: temperatures over serial, bids and prices over MQTT."""
