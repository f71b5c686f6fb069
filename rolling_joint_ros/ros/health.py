"""The status on `/diagnostics`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue


def status_of(
    name: str, hardware: str, failure: str, warnings: Mapping[str, str], values: Mapping[str, Any]
) -> DiagnosticStatus:
    level = (
        DiagnosticStatus.ERROR
        if failure
        else DiagnosticStatus.WARN
        if warnings
        else DiagnosticStatus.OK
    )
    return DiagnosticStatus(
        level=level,
        name=name,
        hardware_id=hardware,
        message="; ".join(filter(None, [failure, *warnings.values()])) or "ok",
        values=[
            KeyValue(key=key, value=f"{value:.6g}" if isinstance(value, float) else str(value))
            for key, value in {**values, **warnings}.items()
        ],
    )
