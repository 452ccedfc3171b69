"""The intercomparison job. `pipeline` tells it from top to bottom."""
