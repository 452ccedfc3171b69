"""`${NAME}` in a spec: the way to keep credentials out of it."""

from __future__ import annotations

import os
import re
from typing import Any

from shallowrs.specs.base import FieldPath
from shallowrs.specs.loading import Origin

_VARIABLE = re.compile(r"\$\{(\w+)\}")


def expanded(value: Any, origin: Origin, at: FieldPath) -> Any:
    def variable(match: re.Match[str]) -> str:
        if match[1] not in os.environ:
            raise origin.error(at, f"the environment variable {match[1]} is not set", "Set it where shallowrs runs")
        return os.environ[match[1]]

    if isinstance(value, dict):
        return {key: expanded(item, origin, (*at, key)) for key, item in value.items()}
    return _VARIABLE.sub(variable, value) if isinstance(value, str) else value


def secrets_in(value: Any) -> list[str]:
    """The text in a spec's value that an error of someone else's library must not repeat."""
    if isinstance(value, dict):
        return [secret for item in value.values() for secret in secrets_in(item)]
    if not isinstance(value, str):
        return []
    from_environment = [os.environ.get(name, "") for name in _VARIABLE.findall(value)]
    passwords = re.findall(r"://[^/:]*:([^/]*)@", value)
    return [secret for secret in (*from_environment, *passwords, *([] if "/" in value[:8] else [value])) if secret]
