"""Telling people what needs attention, and when it no longer does."""
