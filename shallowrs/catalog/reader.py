"""The intake reader of every input. Stored catalogues name this class, so it stays where it is."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from intake import import_name
from intake.readers.readers import BaseReader

from shallowrs.catalog.inputs import INPUT_TYPES, entry_path, unescaped
from shallowrs.store.cache import local_copy
from shallowrs.store.places import place


class InputReader(BaseReader):
    """Reads a file with one of shallowrs's readers, into an xarray object in the project's units."""

    imports = {"shallowrs"}  # noqa: RUF012  (intake's own attribute)

    def _read(self, *, function: str = "", file: Path | None = None, options: dict[str, Any], **entry: str) -> Any:
        """A job gives `function` and `file`; an entry of a catalogue gives `type`, `folder` and `path`."""
        if file is None:
            file = local_copy(entry_path(place(entry["folder"]), unescaped(entry["path"])))
            source = INPUT_TYPES[entry["type"]].source
            if source is None:
                return file
            function, options = source.reader, source.model_validate({"path": "."} | unescaped(options)).options()
        return import_name(function)(file, **options)
