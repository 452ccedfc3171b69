"""The login of a workspace's Prefect server. Whoever has it can run code as the service, so it is the owner's alone."""

from __future__ import annotations

import os
import secrets
from contextlib import suppress
from pathlib import Path

from shallowrs.store.files import locked, replacing
from shallowrs.store.workspace import Workspace


def new_login() -> str:
    """USER:PASSWORD, as Prefect wants it."""
    return f"shallowrs:{secrets.token_urlsafe(32)}"


def login_file(workspace: Workspace) -> Path:
    return workspace.local / "prefect-login"


def known_login(workspace: Workspace) -> str | None:
    """None if there is none yet, or it is someone else's."""
    with suppress(OSError, ValueError):
        return login_file(workspace).read_text().strip() or None
    return None


def login_of(workspace: Workspace) -> str:
    """Made when it is first asked for."""
    with locked(workspace.lock_file("login", local=True)):
        with suppress(FileNotFoundError):
            if login := login_file(workspace).read_text().strip():
                return login
        return _keep(workspace, new_login())


def login_to_serve_with(workspace: Workspace) -> str:
    """The operator's own, if Prefect's setting names one. One that others may have read, or written, is replaced."""
    with locked(workspace.lock_file("login", local=True)):
        known = known_login(workspace) if _is_private(login_file(workspace)) else None
        return _keep(workspace, os.environ.get("PREFECT_SERVER_API_AUTH_STRING") or known or new_login())


def _is_private(file: Path) -> bool:
    with suppress(OSError):
        status = file.stat()
        return os.name != "posix" or (status.st_uid == os.geteuid() and not status.st_mode & 0o077)
    return False


def _keep(workspace: Workspace, login: str) -> str:
    with replacing(login_file(workspace)) as partial:
        partial.touch(mode=0o600)
        partial.write_text(f"{login}\n")
    return login
