"""The colours of links and tendons, as red, green and blue from 0 to 1."""

COLOURS = ((0.36, 0.54, 0.74), (0.78, 0.80, 0.83))
"""Of the links, in turn."""
TENDON_COLOURS = (
    (0.85, 0.20, 0.15),
    (0.10, 0.60, 0.25),
    (0.95, 0.60, 0.05),
    (0.55, 0.25, 0.70),
    (0.05, 0.65, 0.70),
    (0.85, 0.35, 0.65),
    (0.50, 0.35, 0.20),
    (0.60, 0.65, 0.10),
)
