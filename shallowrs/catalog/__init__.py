"""The workspace's intake catalogues: of inputs, which users add, and of products, which runs add."""

from shallowrs.catalog.adding import add_input

__all__ = ["add_input"]
