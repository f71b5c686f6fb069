"""The viewer's figures and messages, as HTML in which a file's names are only text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from rolling_joint_ros.drawing.colours import Colour
from rolling_joint_ros.drawing.scene import own_name, strand_colours
from rolling_joint_ros.model.digit import Digit
from rolling_joint_ros.statics.obstacles import short_name
from rolling_joint_ros.statics.state import State, digit_states
from rolling_joint_ros.tabular import fixed
from rolling_joint_ros.viewer.posing import Posing
from rolling_joint_ros.viewer.stage import as_bytes

_MOST_ROWS = 8
_BOX = "padding: 0.2em 0.8em; font-size: 0.8em; overflow-wrap: anywhere"
_KINDS = {"error": "#c92a2a", "warning": "#9c4f00", "note": "#555"}
_CORNER = (
    "position: fixed; left: 0.6em; top: 0.6em; max-width: min(34em, 45vw); pointer-events: none"
)
_LINE = "background: #fffd; border-radius: 4px; margin-bottom: 2px; width: fit-content"


def messages(errors: Iterable[str], warnings: Iterable[str], notes: Iterable[str]) -> str:
    """They lie over a corner of the scene, where they are always seen and move no slider."""
    lines = (
        f'<div class="{kind}" style="{_BOX}; {_LINE}; color: {colour}">{escape(line)}</div>'
        for (kind, colour), texts in zip(_KINDS.items(), (errors, warnings, notes), strict=True)
        for line in texts
    )
    return f'<div style="{_CORNER}">{"".join(lines)}</div>'


def tip(posing: Posing, index: int) -> str:
    position = ", ".join(map(fixed, 1e3 * posing.tip(index)))
    return f'<div style="{_BOX}">The tip is at <span class="tip">{position}</span> mm</div>'


def forces(posing: Posing, index: int) -> str:
    """Return one digit's tensions and contact forces."""
    state, mechanism, digit = posing.state, posing.mechanism, posing.digits[index]
    tensions = [*state.tensions, *state.tie_tensions]
    strands = [
        (_swatch(colour) + escape(own_name(mechanism, strand.name)), tension)
        for strand, tension, colour in zip(
            mechanism.strands, tensions, strand_colours(mechanism), strict=True
        )
        if strand.name.startswith(digit.named(""))
    ]
    return (
        f'<div style="{_BOX}">'
        + _table(("Tendon", "Tension (N)"), strands)
        + _contacts(digit_states(state)[index])
        + _touches(state, digit)
        + "</div>"
    )


def _contacts(state: State) -> str:
    """Of a long chain, the joints with the largest forces."""
    forces = state.contact_forces
    joints = _largest(np.linalg.norm(forces, axis=1))
    rows = [(str(j), forces[j, 1], np.hypot(*forces[j, ::2])) for j in joints]
    name = "Joint" if len(joints) == len(forces) else "Most loaded"
    return _table((name, "Normal (N)", "Shear (N)"), rows)


def _touches(state: State, digit: Digit) -> str:
    """Of many contacts, the strongest."""
    first = digit.links.start
    rows = [
        (escape(f"link_{t.link - first}, {short_name(t.obstacle)}"), np.linalg.norm(t.force))
        for t in state.touches
        if first <= t.link <= digit.tip
    ]
    strongest = [rows[index] for index in _largest([force for _, force in rows])]
    return _table(("Touching", "Force (N)"), strongest) if rows else ""


def _largest(values: ArrayLike) -> list[int]:
    """Return the indices of the few largest values, in their own order."""
    return sorted(np.argsort(np.negative(values), kind="stable")[:_MOST_ROWS].tolist())


def _table(header: Sequence[str], rows: Iterable[Sequence]) -> str:
    lines = [[f"<b>{title}</b>" for title in header]]
    lines += [[name, *map(fixed, values)] for name, *values in rows]
    cells = (
        f"<tr><td>{name}</td>"
        + "".join(f'<td align="right">{cell}</td>' for cell in rest)
        + "</tr>"
        for name, *rest in lines
    )
    return f'<table style="width: 100%; margin-bottom: 0.5em">{"".join(cells)}</table>'


def _swatch(colour: Colour) -> str:
    return f'<span style="color: rgb{as_bytes(colour)}">■</span> '
