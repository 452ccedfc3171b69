"""Scenes. Each format describes a delivery as a `Layout`, without reading its pixels."""
