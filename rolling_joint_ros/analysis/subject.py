"""What `plot`, `view` and `export` are given: a mechanism, its states, or a parameter file."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rolling_joint_ros.drawing.scene import Scene
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.layers import Layers
from rolling_joint_ros.files.parameters import Configuration, log_remarks
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.model.naming import link_index
from rolling_joint_ros.statics.derived import state_in
from rolling_joint_ros.statics.loads import BodyLoad, LinkLoad, Spring, WorldLoad
from rolling_joint_ros.statics.obstacles import obstacles_in
from rolling_joint_ros.statics.state import Batch, State, mechanism_of

Given = Mechanism | State | Batch | Iterable[State] | str | os.PathLike


@dataclass(frozen=True)
class Subject:
    """The last of the `states` gives the loads. `files` are those that it was read from."""

    configuration: Configuration
    states: Sequence[State] = ()
    files: Layers | None = field(default=None, repr=False)

    @property
    def mechanism(self) -> Mechanism:
        return self.configuration.mechanism

    @property
    def settings(self) -> Settings:
        return self.configuration.settings

    @property
    def other_loads(self) -> tuple[LinkLoad, ...]:
        """The loads that the settings cannot hold."""
        return tuple(
            load
            for load in (self.states[-1].loads if self.states else ())
            if isinstance(load, LinkLoad) and not isinstance(load, Spring)
        )

    def scene(self, pulled_links: Iterable[int] = ()) -> Scene:
        """It has an arrow for each loaded link, and for these links too."""
        points = dict.fromkeys(pulled_links, (0.0, 0.0, 0.0)) | self._load_points()
        return Scene(self.mechanism, self.settings.springs, points)

    def looks_like(self, other: Subject) -> bool:
        """Whether one scene serves both."""
        is_same = self.mechanism is other.mechanism and self._load_points() == other._load_points()
        return is_same and self.settings.springs == other.settings.springs

    def _load_points(self) -> dict[int, Any]:
        wrenches = (load for load in self.other_loads if isinstance(load, WorldLoad | BodyLoad))
        return {link_index(self.mechanism, load.link): load.point for load in wrenches}


def subject_of(given: Given) -> Subject:
    if isinstance(given, str | os.PathLike):
        configuration = (files := Layers([given])).configuration()
        log_remarks([*configuration.warnings, *configuration.notes])
        return Subject(configuration, files=files)
    if isinstance(given, Mechanism):
        return Subject(Configuration(given, Settings(), []))
    states = _states_in(given)
    loads = states[-1].loads
    springs = tuple(load for load in loads if isinstance(load, Spring))
    settings = Settings(springs=springs, obstacles=tuple(obstacles_in(loads)))
    return Subject(Configuration(mechanism_of(states[-1]), settings, []), states)


def _states_in(given: Any) -> list[State]:
    if isinstance(given, Batch):
        if not (rows := np.flatnonzero(given.solved)).size:
            raise InputError("got a batch in which no row was solved; expected at least one")
        return [state_in(given, row) for row in rows.tolist()]
    states = list(given) if isinstance(given, Iterable) else [given]
    if not states or not all(isinstance(state, State) for state in states):
        raise InputError(
            f"got {given!r:.100}; expected a Mechanism, a State, a list of states, a Batch, or the "
            "name of a parameter file or an example"
        )
    if not all(_is_same(mechanism_of(state), mechanism_of(states[0])) for state in states):
        raise InputError("got states of different mechanisms; expected those of one")
    return states


def _is_same(one: Mechanism, other: Mechanism) -> bool:
    """A copy counts as the same, such as one that was read again or sent from another process."""
    if one.links == other.links or len(one.links) != len(other.links):
        return one.links == other.links
    ends = np.transpose([joint.range for joint in one.joints])
    return all(np.allclose(one.poses(end), other.poses(end), rtol=0, atol=1e-12) for end in ends)
