"""The calibration job. `pipeline` tells it from top to bottom."""
