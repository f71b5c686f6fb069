"""The colours of a scene, as red, green and blue from 0 to 1."""

Colour = tuple[float, float, float]

COLOURS = ((0.36, 0.54, 0.74), (0.78, 0.80, 0.83))
"""Of the links, in turn."""
_STRANDS = (
    (0.85, 0.20, 0.15),
    (0.10, 0.60, 0.25),
    (0.95, 0.60, 0.05),
    (0.55, 0.25, 0.70),
    (0.05, 0.65, 0.70),
    (0.85, 0.35, 0.65),
    (0.50, 0.35, 0.20),
    (0.60, 0.65, 0.10),
    (0.15, 0.30, 0.85),
)
PALM = (0.62, 0.66, 0.72)
CONTACT, SPRING, PULLEY = (1.0, 0.85, 0.1), (0.7, 0.7, 0.7), (0.5, 0.5, 0.55)
FORCE, MOMENT = (1.0, 0.3, 0.9), (0.2, 0.85, 1.0)
OBSTACLE, OBSTACLE_OPACITY = (0.95, 0.65, 0.3), 0.45
TOUCH, CAPSULE = (0.9, 0.1, 0.45), (0.1, 0.75, 0.6)
REACHED, MISSED = (0.3, 0.9, 0.4), (1.0, 0.35, 0.25)
"""Of a tip target."""


def of_link(index: int) -> Colour:
    return COLOURS[index % len(COLOURS)]


def of_strand(index: int) -> Colour:
    return _STRANDS[index % len(_STRANDS)]
