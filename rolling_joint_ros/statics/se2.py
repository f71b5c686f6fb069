"""SE(2) in the paper's notation (its appendix A). A twist is (w, v), and a load is (m, f)."""

import numpy as np
from numpy.typing import ArrayLike

from rolling_joint_ros.model.arrays import Array


def skew(w: float) -> Array:
    """[w], of a scalar."""
    return np.array([[0.0, -w], [w, 0.0]])


def perp(t: Array) -> Array:
    """[t], of a vector."""
    return np.array([t[1], -t[0]])


def pose(angle: float, t: ArrayLike) -> Array:
    T = np.eye(3)
    T[:2, :2] = np.cos(angle) * np.eye(2) + skew(np.sin(angle))
    T[:2, 2] = t
    return T


def Ad(T: Array) -> Array:
    out = np.eye(3)
    out[1:, 0], out[1:, 1:] = perp(T[:2, 2]), T[:2, :2]
    return out


def Ad_star(T: Array) -> Array:
    out = np.eye(3)
    out[0, 1:], out[1:, 1:] = -perp(T[:2, 2]) @ T[:2, :2], T[:2, :2]
    return out


def ad_star(xi: Array) -> Array:
    out = np.zeros((3, 3))
    out[0, 1:], out[1:, 1:] = -perp(xi[1:]), skew(xi[0])
    return out


def force_at(q: Array, f: Array) -> Array:
    """Ad*_I(q) (0, f): the load of a force f that acts at the point q."""
    return np.array([-perp(q) @ f, *f])
