"""The MQTT broker beside an aggregator: who may do what, and running one."""
