"""Scenes from a STAC catalogue: found, ranked over the area itself, and cut down to it."""

from shallowrs.catalog.stac.archive import Archive, Candidate

__all__ = ["Archive", "Candidate"]
