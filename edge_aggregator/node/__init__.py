"""The service on each Pi. `agent` and all that it uses do no I/O; `service` gives it a network."""
