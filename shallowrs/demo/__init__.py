"""Ready-made workspaces: an empty one with examples, and one with simulated inputs for the main kinds of job."""
