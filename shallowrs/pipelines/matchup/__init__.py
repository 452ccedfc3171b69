"""The matchup job. `pipeline` tells it from top to bottom."""
