"""The workspace's intake catalogues: of inputs, which users add, and of products, which runs add."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from shallowrs.catalog.adding import add_input

__all__ = ["add_input"]


def __getattr__(name: str) -> Any:
    """Imported on first use, so that reading the products does not wait for the models of every input."""
    if name == "add_input":
        return import_module("shallowrs.catalog.adding").add_input
    raise AttributeError(f"module 'shallowrs.catalog' has no attribute '{name}'")
