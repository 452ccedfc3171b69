"""The bathymetry job. `pipeline` tells it from top to bottom."""
