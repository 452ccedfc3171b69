"""Depths corrected by soundings: first the physics, then what is left, with a freedom that grows with the soundings."""
