"""Sea truth: soundings and terrain models."""
