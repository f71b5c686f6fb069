"""Opens a bag with ROS's rosbag2_py or, where there is none, with the rosbags library."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Protocol

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.logs.bag_files import BagFiles


class Bag(Protocol):
    types: dict[str, str]
    """Each topic's type."""

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, bytes]]:
        """Yield each message's topic, the time at which it was received (ns), and its bytes."""

    def decode(self, topic: str, data: bytes) -> Any: ...


class Parts:
    """All of a recording's files as one bag."""

    def __init__(self, path: Path) -> None:
        if not (find_spec("rosbag2_py") or find_spec("rosbags")):
            raise InputError(
                f"{path}: a bag needs a sourced ROS 2 with rosbag2_py, or the extra `bags`: in "
                'this package\'s folder, run pip install ".[bags]"'
            )
        self.files, kind = BagFiles(path), _Rosbag2 if find_spec("rosbag2_py") else _Rosbags
        self._parts: list[Bag] = [kind(part) for part in self.files.parts]
        self._owners = {topic: part for part in self._parts for topic in part.types}
        self.types = {topic: part.types[topic] for topic, part in self._owners.items()}

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, bytes]]:
        for part in self._parts:
            if own := part.types.keys() & topics:
                yield from part.messages(own)

    def decode(self, topic: str, data: bytes) -> Any:
        return self._owners[topic].decode(topic, data)


class _Rosbag2:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.types = {each.name: each.type for each in self._open().get_all_topics_and_types()}

    def _open(self) -> Any:
        import rosbag2_py

        uri = str(self._path)
        is_packed = self._path.is_dir()  # any other bag comes file by file
        kind = rosbag2_py.SequentialCompressionReader if is_packed else rosbag2_py.SequentialReader
        reader = kind()
        reader.open(rosbag2_py.StorageOptions(uri=uri), rosbag2_py.ConverterOptions("", ""))
        return reader

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, bytes]]:
        import rosbag2_py

        reader = self._open()
        reader.set_filter(rosbag2_py.StorageFilter(topics=list(topics)))
        while reader.has_next():
            topic, data, received = reader.read_next()
            yield topic, received, data

    def decode(self, topic: str, data: bytes) -> Any:
        from rclpy.serialization import deserialize_message

        package, _, name = self.types[topic].split("/")
        return deserialize_message(data, getattr(import_module(f"{package}.msg"), name))


class _Rosbags:
    def __init__(self, path: Path) -> None:
        from rosbags.rosbag2 import Reader
        from rosbags.typesys import Stores, get_typestore

        self._path, self._store = path, get_typestore(Stores.ROS2_JAZZY)
        with Reader(path) as reader:
            self.types = {each.topic: each.msgtype for each in reader.connections}

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, bytes]]:
        from rosbags.rosbag2 import Reader

        with Reader(self._path) as reader:
            wanted = [each for each in reader.connections if each.topic in topics]
            for connection, received, data in reader.messages(wanted):
                yield connection.topic, received, data

    def decode(self, topic: str, data: bytes) -> Any:
        return self._store.deserialize_cdr(data, self.types[topic])
