"""The two algorithms of Ha, Kim and Kim, as their paper writes them, for planar chains.

They share no solver code with `Solver`, so they serve as its cross-check and its baseline. Like the
paper, they know no stops, friction or stretch, and do not look at stability. Links count from 0
here and from 1 in the paper.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.linalg import inv, norm
from numpy.typing import ArrayLike

from rolling_joint_ros.errors import InputError, NoEquilibrium
from rolling_joint_ros.model.arrays import Array, frozen
from rolling_joint_ros.model.curve import Curve
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.model.naming import link_index
from rolling_joint_ros.model.pin import Pin
from rolling_joint_ros.statics.loads import BodyLoad, LinkLoad, Load, Spring, WorldLoad, weights_of
from rolling_joint_ros.statics.se2 import Ad, Ad_star, ad_star, force_at, perp, pose, skew

__all__ = ["Solution", "solve_lengths", "solve_tensions"]

_TOLERANCE = 1e-10


@dataclass(frozen=True)
class Solution:
    """`poses` are n×3×3 in SE(2), and `contact_forces` are (tangential, normal)."""

    contacts: Array
    contact_forces: Array
    poses: Array
    tensions: Array
    tendon_lengths: Array
    iterations: int


def solve_tensions(
    mechanism: Mechanism, tensions: ArrayLike, loads: Iterable[Load] = (), max_iterations: int = 30
) -> Solution:
    """The recursive Newton method (the paper's section IV), from the rest pose."""
    loads, tau = _checked(mechanism, loads), _per_tendon(mechanism, "tensions", tensions)
    eta = _first_guess(mechanism, tau)
    with np.errstate(all="ignore"):
        for iteration in range(max_iterations + 1):
            chain = _Chain(mechanism, loads, eta, tau)
            if chain.balanced():
                return chain.solution(iteration)
            eta = eta + chain.respond(-chain.h)
    raise chain.failure("Newton's method did not converge", max_iterations)


def solve_lengths(
    mechanism: Mechanism,
    lengths: ArrayLike,
    loads: Iterable[Load] = (),
    tensions: ArrayLike | None = None,
    max_iterations: int = 2000,
) -> Solution:
    """The gradient method (the paper's section V), from these tensions or 5 N on each tendon.

    The paper leaves the step size α open. This takes that of Barzilai and Borwein.
    """
    loads, l_des = _checked(mechanism, loads), _per_tendon(mechanism, "lengths", lengths)
    tau = np.full(len(l_des), 5.0) if tensions is None else tensions
    first = solve_tensions(mechanism, tau, loads)
    tau, eta = first.tensions, np.column_stack([first.contacts, first.contact_forces])
    delta_tau, last_g = np.zeros_like(tau), np.zeros_like(tau)
    with np.errstate(all="ignore"):
        for iteration in range(max_iterations + 1):
            chain = _Chain(mechanism, loads, eta, tau)
            eta = eta + chain.respond(-chain.h)
            if not chain.balanced():
                continue
            H = np.stack([chain.respond(-chain.F[..., j]) for j in range(len(tau))], axis=-1)
            J = chain.dl_ds.T @ H[:, 0]  # the impulse test
            g = (chain.l - l_des) @ J
            if norm(g) <= _TOLERANCE * norm(J) * chain.size:
                return chain.solution(iteration)
            curvature = delta_tau @ (g - last_g)
            alpha = delta_tau @ delta_tau / curvature if curvature > 0 else 1 / norm(J) ** 2
            delta_tau, last_g = -min(alpha, 0.1 * norm(tau) / norm(g)) * g, g
            tau, eta = tau + delta_tau, eta + H @ delta_tau
    raise chain.failure("the gradient method did not converge", max_iterations)


class _Chain:
    """The governing equations at one iterate η = (s, f), and their first-order expansion.

    Entry i of h, F and A to E belongs to link i + 1, and entry i of η to the joint below it.
    """

    def __init__(self, mechanism: Mechanism, loads: list[LinkLoad], eta: Array, tau: Array) -> None:
        self.mechanism, self.eta, self.tau = mechanism, eta, tau
        self.size = mechanism.links[0].size
        self.h = np.full((len(eta), 3), np.nan)
        if not np.abs(eta[:, 0]).max() < 100 * self.size:
            raise self.failure("the iteration diverged", 0)
        joints, holes = len(eta), [path[..., :2] for path in mechanism.holes]
        self.l = np.array([norm(path[:, 1] - path[:, 0], axis=1).sum() for path in holes])
        self.l += [tendon.length_offset for tendon in mechanism.tendons]
        self.dl_ds, self.F = np.zeros((joints, len(tau))), np.zeros((joints, 3, len(tau)))
        self.A, self.B, self.C, self.D, self.E = np.zeros((5, joints, 3, 3))
        self.h, self.T = np.zeros((joints, 3)), [np.eye(3)]

        for i, (joint, (s, *f)) in enumerate(zip(mechanism.joints, eta, strict=True)):
            (T_c, xi_c), (T_p, xi_p) = _frame(joint.child.curve, s), _frame(joint.parent.curve, s)
            up = T_c @ inv(T_p)
            down, contact = inv(up), np.array([0, *f])
            self.T.append(self.T[-1] @ up)
            self.A[i], self.B[i, :, 0] = -Ad(down), -Ad(T_p) @ (xi_c - xi_p)

            # The joint acts on the link above it through E, and on the link below through D.
            self.h[i] += Ad_star(T_p) @ contact
            self.E[i] = Ad_star(T_p) @ np.column_stack([ad_star(xi_p) @ contact, np.eye(3)[:, 1:]])
            if i > 0:
                self.h[i - 1] -= Ad_star(T_c) @ contact
                self.D[i - 1] = -Ad_star(T_c) @ np.column_stack(
                    [ad_star(xi_c) @ contact, np.eye(3)[:, 1:]]
                )
            for j in (j for j, path in enumerate(holes) if i + 1 < len(path)):
                c, p = holes[j][i, 1], holes[j][i + 1, 0]
                v, dv = _span(up, xi_c[0] - xi_p[0], c, p, T_p[:2, 2])
                w, dw = _span(down, xi_p[0] - xi_c[0], p, c, T_c[:2, 2])
                self.l[j] += norm(v)
                self.dl_ds[i, j] = v @ dv / norm(v)
                self.F[i, :, j] += force_at(p, w / norm(w))
                self.E[i, :, 0] += force_at(p, tau[j] * _turning(w, dw))
                if i > 0:
                    self.F[i - 1, :, j] += force_at(c, v / norm(v))
                    self.D[i - 1, :, 0] += force_at(c, tau[j] * _turning(v, dv))
        self.D[-1] = np.eye(3)
        self.h += self.F @ tau
        for load in loads:
            link = link_index(mechanism, load.link)
            F_ext, dF_ext = _external(load, self.T[link])
            self.h[link - 1] += F_ext
            self.C[link - 1] += dF_ext

    def respond(self, right: Array) -> Array:
        """Return δη for ε = (0, right), through δx[i] = P[i]·δx[i−1] + Q[i]·ε[i]."""
        I, O = np.eye(3), np.zeros((3, 3))  # noqa: E741
        steps, P, epsilon = [], np.eye(6), np.zeros(6)
        try:
            for A, B, C, D, E, side in zip(
                self.A, self.B, self.C, self.D, self.E, right, strict=True
            ):
                Q_i = np.block([[I, O], [-inv(D) @ C, inv(D)]])
                P_i, push = -Q_i @ np.block([[A, B], [O, E]]), Q_i[:, 3:] @ side
                P, epsilon = P_i @ P, P_i @ epsilon + push
                steps.append((P_i, push))
            ends = np.linalg.solve(np.hstack([np.vstack([I, O]), -P[:, 3:]]), epsilon)
        except np.linalg.LinAlgError:
            raise self.failure("a Newton matrix is singular", 0) from None
        delta_x = [np.concatenate([np.zeros(3), ends[3:]])]
        for P_i, push in steps[:-1]:
            delta_x.append(P_i @ delta_x[-1] + push)
        return np.array(delta_x)[:, 3:]

    def balanced(self) -> bool:
        return np.abs(self.h / [self.size, 1, 1]).max() <= _TOLERANCE * np.abs(self.tau).sum()

    def solution(self, iterations: int) -> Solution:
        s, f = self.eta[:, 0], self.eta[:, 1:]
        low, high = np.transpose([joint.range for joint in self.mechanism.joints])
        if (s < low).any() or (s > high).any() or (self.tau < 0).any():
            raise self.failure("the root lies past a stop, or has a tendon that pushes", iterations)
        return Solution(
            frozen(s), frozen(f), frozen(self.T), frozen(self.tau), frozen(self.l), iterations
        )

    def failure(self, cause: str, iterations: int) -> NoEquilibrium:
        residual = float(np.abs(self.h[:, 0]).max())
        return NoEquilibrium(
            f"the paper's method failed: {cause}", self.eta[:, 0], residual, iterations
        )


def _frame(curve: Curve | Pin, s: float) -> tuple[Array, Array]:
    """Return a surface's frame T(s), and its spatial velocity ξ = (u, e_x)."""
    return pose(float(curve.heading(s)), curve.point(s)), np.array([curve.curvature(s), 1, 0])


def _span(T: Array, turn: float, here: Array, there: Array, t: Array) -> tuple[Array, Array]:
    """Return the vector from a hole to the next link's, whose pose is T, and its d/ds."""
    R = T[:2, :2]
    return R @ there + T[:2, 2] - here, skew(turn) @ R @ (there - t)


def _turning(v: Array, dv: Array) -> Array:
    return (dv - v * (v @ dv) / (v @ v)) / norm(v)


def _external(load: LinkLoad, T: Array) -> tuple[Array, Array]:
    """Return a load in the link's frame, and its derivative by the link's twist (appendix C)."""
    R, q = T[:2, :2], np.array(load.point)[:2]
    m, df = 0.0, np.zeros((2, 3))
    if isinstance(load, Spring):
        f = -load.stiffness * R.T @ (R @ q + T[:2, 2] - np.array(load.anchor)[:2])
        df += load.stiffness * np.column_stack([perp(q), -np.eye(2)])
    elif isinstance(load, WorldLoad | BodyLoad):
        m, f = np.array(load.moment)[2], np.array(load.force)[:2]
        f = R.T @ f if isinstance(load, WorldLoad) else f
    if not isinstance(load, BodyLoad):
        df[:, 0] += perp(f)
    return force_at(q, f) + [m, 0, 0], np.column_stack([force_at(q, column) for column in df.T])


def _first_guess(mechanism: Mechanism, tau: Array) -> Array:
    """The paper leaves this open. Too large a normal force makes the first step a cautious one."""
    rest = mechanism.rest_contacts
    return np.column_stack([rest, np.zeros_like(rest), np.full_like(rest, 2 * tau.sum())])


def _per_tendon(mechanism: Mechanism, name: str, given: ArrayLike) -> Array:
    try:
        values = np.array(given, float)
    except (TypeError, ValueError):
        values = np.array([])
    count = len(mechanism.tendons)
    if values.shape != (count,) or not ((values >= 0) & (values < np.inf)).all():
        raise InputError(f"{name}: got {given!r}; expected {count} finite numbers, none negative")
    return values


def _checked(mechanism: Mechanism, loads: Iterable[Load]) -> list[LinkLoad]:
    """Refuse what the paper does not model, and return the loads with the links' weights."""
    if mechanism.mounts:
        raise InputError("mechanism: the paper's methods take one chain, and no hand")
    depths = np.concatenate([np.ptp(path[..., 2], keepdims=True) for path in mechanism.holes])
    if not mechanism.is_planar or depths.any():
        raise InputError("mechanism: the paper's methods take planar chains and tendons only")
    if any(tendon.friction or tendon.stiffness < np.inf for tendon in mechanism.tendons):
        raise InputError("mechanism: the paper's methods take rigid, frictionless tendons only")
    if any(mechanism.sprung) or mechanism.reevings or any(j.is_pin for j in mechanism.joints):
        raise InputError("mechanism: the paper's methods know no elasticity, ties, pulleys or pins")
    checked: list[LinkLoad] = []
    for load in (*loads, *weights_of(mechanism)):
        if not isinstance(load, WorldLoad | BodyLoad | Spring):
            raise InputError(
                f"loads: got {load!r}; expected a world, body or spring load on a link"
            )
        if link_index(mechanism, load.link, "loads") > 0:
            checked.append(load)
    return checked
