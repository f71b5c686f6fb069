"""Puts into words where a state leaves the model's assumptions."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rolling_joint_ros.statics.state import State


def warnings_of(
    state: State, tendon_names: Sequence[str], contact_friction: float, length_limit: float
) -> dict[str, str]:
    """Return a sentence for each kind of warning that applies."""
    slipping = (state.friction_needed > contact_friction) & ~state.parting
    joints = {
        "stop": (state.at_stop, "on a stop"),
        "slip": (slipping, f"would slip, with a contact friction of {contact_friction:g}"),
        "parting": (state.parting, "parting, since the contact would have to pull"),
    }
    found = {
        kind: f"joint {', '.join(map(str, np.flatnonzero(flags)[:20]))} {text}"
        for kind, (flags, text) in joints.items()
        if flags.any()
    }
    if slack := [
        name for name, is_slack in zip(tendon_names, state.slack, strict=True) if is_slack
    ]:
        found["slack"] = f"tendon {', '.join(slack)} slack"
    if state.length_error > length_limit:
        found["unreachable"] = f"unreachable lengths, missed by {state.length_error * 1e3:.3g} mm"
    if not state.stable:
        found["unstable"] = "the equilibrium is unstable"
    return found
