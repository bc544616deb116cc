"""Checks each setting by itself, and that none excludes another."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ... import typed
from .setting import Setting
from .table import DEFAULTS, SETTINGS


def checked_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """Those that can be swept become lists. None stands for the default, and is left out."""
    for key in given.keys() - SETTINGS.keys():
        close = typed.nearest(key, SETTINGS)
        hint = f"did you mean {close}?" if close else f"the settings are {', '.join(DEFAULTS)}"
        raise ValueError(f"unknown setting {key!r}; {hint}")
    settings = {
        key: checked
        for key, value in given.items()
        if value is not None and (checked := _checked(SETTINGS[key], value)) is not None
    }
    for key in settings:
        for other in SETTINGS[key].excludes:
            if other in settings:
                raise ValueError(f"give {other} or {key}, not both")
    return settings


def _checked(setting: Setting, given: Any) -> Any:
    key, kind = setting.name, setting.kind
    if not setting.is_swept:
        return kind.read(key, given)
    if not (values := kind.split(key, given)):
        raise ValueError(f"{key} needs at least one value")
    return list(dict.fromkeys(kind.read(key, value) for value in values))


def overridden(settings: Mapping[str, Any], newer: Mapping[str, Any]) -> dict[str, Any]:
    """`newer` also takes the place of the settings that may not be given beside it."""

    def stays(key: str) -> bool:
        excluded = SETTINGS[key].excludes if key in SETTINGS else ()
        return not any(name in excluded or key in SETTINGS[name].excludes for name in newer)

    return {key: value for key, value in settings.items() if stays(key)} | dict(newer)
