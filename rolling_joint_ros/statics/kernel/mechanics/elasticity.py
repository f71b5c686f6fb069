"""Elastic joints: a backbone or ligaments, with the energy ½·k·(φ − rest angle)²."""

import cython

from .balance import Balance, add_joint_energy
from .chain import Chain


@cython.cfunc
@cython.nogil
def add_elasticity(balance: Balance, chain: Chain) -> cython.void:
    for j in range(chain.n if chain.elastic else 0):
        joint = chain.joints + j
        turn, stiffness = joint.angle - joint.relaxed_angle, joint.stiffness
        if stiffness > 0.0:
            add_joint_energy(balance, j, 0.5 * stiffness * turn * turn, stiffness * turn, stiffness)
