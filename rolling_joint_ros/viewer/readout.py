"""The viewer's figures and messages, as HTML in which a file's names are only text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from rolling_joint_ros.drawing.colours import Colour
from rolling_joint_ros.drawing.scene import strand_colours
from rolling_joint_ros.statics.state import State, digit_states
from rolling_joint_ros.viewer.posing import Posing
from rolling_joint_ros.viewer.stage import as_bytes

_MOST_JOINTS = 8
_BOX = "padding: 0.2em 0.8em; font-size: 0.8em; overflow-wrap: anywhere"
_KINDS = {"error": "#c92a2a", "warning": "#b35c00", "note": "#666"}


def messages(kind: str, lines: Iterable[str]) -> str:
    style = f"{_BOX}; color: {_KINDS[kind]}"
    return "".join(f'<div class="{kind}" style="{style}">{escape(line)}</div>' for line in lines)


def figures(posing: Posing) -> str:
    """Of a hand, those of the chosen digit."""
    state, mechanism, digit = posing.state, posing.mechanism, posing.digits[posing.chosen]
    tip = ", ".join(f"{round(value, 2) + 0:.2f}" for value in 1e3 * posing.tip)
    tensions = [*state.tensions, *state.tie_tensions]
    strands = [
        (_swatch(colour) + escape(strand.name), tension)
        for strand, tension, colour in zip(
            mechanism.strands, tensions, strand_colours(mechanism), strict=True
        )
        if strand.name.startswith(digit.named(""))
    ]
    return (
        f'<div style="{_BOX}"><b>Tip</b> <span class="tip">{tip}</span> mm'
        + _table(("Tendon", "Tension (N)"), strands)
        + _contacts(digit_states(state)[posing.chosen])
        + _touches(posing)
        + "</div>"
    )


def _contacts(state: State) -> str:
    """Of a long chain, the joints with the largest forces."""
    forces = state.contact_forces
    joints = np.sort(np.argsort(-np.linalg.norm(forces, axis=1), kind="stable")[:_MOST_JOINTS])
    rows = [
        (str(j), np.degrees(state.joint_angles[j]), forces[j, 1], np.hypot(*forces[j, ::2]))
        for j in joints
    ]
    name = "Joint" if len(joints) == len(forces) else "Most loaded"
    return _table((name, "Angle (°)", "Contact (N)", "Shear (N)"), rows)


def _touches(posing: Posing) -> str:
    """Of many contacts, the strongest."""
    names, touches = posing.mechanism.link_names, posing.state.touches
    rows = [
        (escape(f"{names[t.link]}, {t.obstacle.name}"), np.linalg.norm(t.force)) for t in touches
    ]
    least = sorted((force for _, force in rows), reverse=True)[:_MOST_JOINTS][-1:]
    return _table(("Touching", "Force (N)"), [r for r in rows if r[1] >= least[0]]) if rows else ""


def _table(header: Sequence[str], rows: Iterable[Sequence]) -> str:
    lines = [[f"<b>{title}</b>" for title in header]]
    lines += [[name, *(f"{round(value, 2) + 0:.2f}" for value in values)] for name, *values in rows]
    cells = (
        f"<tr><td>{name}</td>"
        + "".join(f'<td align="right">{cell}</td>' for cell in rest)
        + "</tr>"
        for name, *rest in lines
    )
    return f'<table style="width: 100%; margin-top: 0.5em">{"".join(cells)}</table>'


def _swatch(colour: Colour) -> str:
    return f'<span style="color: rgb{as_bytes(colour)}">■</span> '
