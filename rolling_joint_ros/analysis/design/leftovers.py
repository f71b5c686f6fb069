"""What a design leaves where it was, although its link has changed about it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from rolling_joint_ros.analysis.design.blanks import Blank
from rolling_joint_ros.drawing.interference import collisions, stray_holes
from rolling_joint_ros.model.link import Link
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.model.outline import coarse_outline, depth_inside

_MOVED = 0.02
"""Of a surface, in link sizes."""


def left_behind(first: Mechanism, last: Mechanism, blanks: Sequence[Blank]) -> Iterator[str]:
    from rolling_joint_ros.drawing.mesh import flaws_of

    yield from sorted(set(stray_holes(last)) - set(stray_holes(first)))
    if any(link.diameter for link in last.links):
        yield from (f"{text}, at their rims; lower `diameter`" for text in collisions(last))
    for blank in blanks:
        surface = blank.within(last)
        shift = np.linalg.norm(np.subtract(surface.curve.origin, blank.curve.origin))
        if surface.pulleys and shift > _MOVED * blank.size:
            yield (
                f"{blank.label}: has moved by {1e3 * shift:.3g} mm, but its pulleys have not. "
                "Place them anew, and run `check`"
            )
    changed = {name for blank in blanks for name in blank.names}
    tips = [digit.chain.links[-1] for digit in digits_of(last)]
    pairs = {new.name: (old, new) for old, new in zip(first.links, last.links, strict=True)}
    for name, (old, new) in pairs.items():
        if name in changed and new.mesh:
            yield (
                f"links.{name}.mesh: has the old surfaces, and would be shown and exported; remove "
                "it, or draw it anew"
            )
        if name in changed and new.diameter and not any(flaws_of(old)):
            yield from (f"{flaw}; lower its `diameter`" for flaw in flaws_of(new))
        if new in tips and _holds_origin(old) and not _holds_origin(new):
            yield f"links.{name}: its origin, which is the tip, now lies outside it; give it an arm"


def _holds_origin(link: Link) -> bool:
    return bool(depth_inside(coarse_outline(link, link.parent), np.zeros((1, 2)))[0] > 0)
