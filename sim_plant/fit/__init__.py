"""Run the firmware's estimator over a recorded house."""
