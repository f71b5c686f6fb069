"""Whole inverse solves, without the GIL: from a start to the commands for a pose.

Where each tendon can be driven on its own, the search is first free to follow its own branch. But
what counts is what the commands do when they are sent, so they are then played from the start, and
the search goes on from there if they fall short.
"""

import cython
from cython.cimports.libc.math import sqrt

from .budget import allow_only
from .commands.actuation import POSITIONS, command_equilibrium, project_commands, pull_tendons
from .commands.for_pose import drive_all_tendons, reach_by_springs, reach_by_tensions, reached_cost
from .commands.goal import measure_miss
from .commands.least_squares import (
    STRIDING_ITERATIONS,
    begin_fit,
    judge_trial,
    minimize_miss,
    plan_easing,
    plan_trial,
)
from .commands.progress import command_kept
from .commands.trials import try_tensions
from .mechanics.chain import save_contacts
from .mechanics.kinematics import place_chain
from .mechanics.model import has_friction, has_obstacles
from .memory import Doubles, Index
from .result import read_guess
from .solves import finish, last_summary, solve_for_lengths
from .vectors import copy_into
from .work import Work, begin

# A played pose is as good as the free one up to this many times its squared miss.
PLAYED_MARGIN = 1.002
# A trial that takes longer sets rigid tendons against each other, and counts as failed.
TRIAL_ITERATIONS = 1000


@cython.cfunc
@cython.nogil
def reach_with_tensions(
    work: Work, guess: Doubles, guess_size: Index, plays: cython.bint
) -> cython.bint:
    """After `begin`. Without friction or obstacles, the tensions are played only if `plays`."""
    save_contacts(work.aim.pose_fit.trial.start_contacts, work.model.chain)
    begin_freely(work, guess, guess_size)
    found = reach_by_tensions(work.aim, work.search, work.model)
    if found and (plays or has_friction(work.model) or has_obstacles(work.model)):
        accept_free_miss(work)
        work.aim.pose_fit.trial.replays = True
        found = try_tensions(work.aim.pose_fit.trial, work.search, work.model)
        if found and measure_miss(work.aim.pose, work.model) > work.aim.pose_fit.enough:
            until = work.model.budget.most_iterations
            found = minimize_miss(work.aim.pose_fit, work.aim.pose, work.search, work.model, until)
    return report_miss(work, finish(work, found))


@cython.cfunc
@cython.nogil
def reach_with_positions(
    work: Work, start: Doubles, size: Index, guess: Doubles, guess_size: Index
) -> cython.bint:
    """After `begin`. With fewer motors than tendons, the search begins at the drive's commands."""
    work.aim.pose_fit.enough = 0.0
    work.aim.pose_fit.drive.floor = work.aim.pretension
    work.aim.pose_fit.drive.ceiling = work.aim.max_tension
    if work.aim.pose_fit.drive.transmission.rank == work.model.chain.inputs:
        begin_freely(work, guess, guess_size)
        if not reach_by_springs(work.aim, work.search, work.model):
            return report_miss(work, finish(work, False))
        command_equilibrium(work.aim.pose_fit.drive, work.model)
        accept_free_miss(work)
    else:
        project_commands(work.aim.pose_fit.drive)
    work.aim.pose_fit.drive.kind = POSITIONS
    found = try_positions(work, start, size) if guess_size else play_positions(work, start, size)
    if found and measure_miss(work.aim.pose, work.model) > work.aim.pose_fit.enough:
        found = fit_positions(work, start, size) and ease_off_stops(work, start, size)
    return report_miss(work, found)


@cython.cfunc
@cython.nogil
def begin_freely(work: Work, guess: Doubles, guess_size: Index) -> cython.void:
    """With friction, the tendons still slide from the start, wherever the search begins."""
    work.aim.pose_fit.trial.replays, work.aim.pose_fit.enough = False, 0.0
    if guess_size > 0:
        read_guess(work.model, work.result, guess, guess_size)
    drive_all_tendons(work.aim, work.model)


@cython.cfunc
@cython.nogil
def accept_free_miss(work: Work) -> cython.void:
    cost = PLAYED_MARGIN * measure_miss(work.aim.pose, work.model)
    work.aim.pose_fit.enough = max(cost, reached_cost(work.aim, work.model))


@cython.cfunc
@cython.nogil
def play_positions(work: Work, start: Doubles, size: Index) -> cython.bint:
    """Solve the drive's commands from the start, exactly as `solve_displacements` does."""
    begin(work, start, size)
    if not pull_tendons(work.lengths, work.aim.pose_fit.drive):
        return finish(work, False)
    return solve_for_lengths(work, work.lengths, start, size)


@cython.cfunc
@cython.nogil
def try_positions(work: Work, start: Doubles, size: Index) -> cython.bint:
    limit = STRIDING_ITERATIONS if has_obstacles(work.model) else TRIAL_ITERATIONS
    most = allow_only(work.model.budget, limit)
    found = play_positions(work, start, size)
    work.model.budget.most_iterations = most
    return found


@cython.cfunc
@cython.nogil
def fit_positions(work: Work, start: Doubles, size: Index) -> cython.bint:
    until = work.model.budget.most_iterations
    begin_fit(work.aim.pose_fit, work.aim.pose, work.model)
    while plan_trial(work.aim.pose_fit, work.aim.pose, work.search.newton, work.model, until):
        found = try_positions(work, start, size)
        judge_trial(work.aim.pose_fit, work.aim.pose, work.model, found)
    if not work.aim.pose_fit.is_away:
        return True
    command_kept(work.aim.pose_fit, work.model)
    return play_positions(work, start, size)


@cython.cfunc
@cython.nogil
def ease_off_stops(work: Work, start: Doubles, size: Index) -> cython.bint:
    """A step may overshoot a stop at no cost. Take that back, unless the pose needs it."""
    enough = max(PLAYED_MARGIN * work.aim.pose_fit.cost, reached_cost(work.aim, work.model))
    if not plan_easing(work.aim.pose_fit, work.aim.pose, work.search.newton, work.model):
        return True
    found = try_positions(work, start, size) and fit_positions(work, start, size)
    if found and work.aim.pose_fit.cost <= enough:
        return True
    commanded, pressing = work.aim.pose_fit.drive.commanded, work.aim.pose_fit.drive.pressing
    copy_into(commanded, pressing, work.model.chain.inputs)
    return play_positions(work, start, size)


@cython.cfunc
@cython.nogil
def report_miss(work: Work, found: cython.bint) -> cython.bint:
    """Give the result the miss of its own pose, in place of that of any lengths."""
    for j in range(work.model.chain.n):
        work.model.chain.joints[j].s = work.result.contacts[j]
    place_chain(work.model.chain)
    summary = last_summary(work)
    summary.miss = sqrt(measure_miss(work.aim.pose, work.model))
    work.result.summary[0] = summary
    return found
