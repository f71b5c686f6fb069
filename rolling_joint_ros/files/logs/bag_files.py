"""A bag's files, laid out in a folder of ours so that a library reads all of them, whole.

The recording is what its storage files hold. Its metadata may be stale, and its last file may have
been cut off or left with a journal. The libraries also unpack files beside themselves, so they are
never given the user's folder.
"""

from __future__ import annotations

import re
import shutil
import sqlite3
import struct
import tempfile
import weakref
from contextlib import closing
from pathlib import Path

import yaml

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.text import read_text

METADATA = "metadata.yaml"
_STORAGE = re.compile(r"[^.].*\.(mcap|db3)(\.zstd)?")
_PLUGINS = {"mcap": "mcap", "db3": "sqlite3"}
_MCAP_MAGIC, _MCAP_RECORD, _DATA_END, _FOOTER = b"\x89MCAP0\r\n", struct.Struct("<BQ"), 0x0F, 0x02
_WAL_MODE = 18, b"\x02"
"""The place in an SQLite file's header, and the byte, that say that it keeps a write-ahead log."""


def is_bag(path: Path) -> bool:
    if path.suffix == ".bag":
        raise InputError(f"{path}: is a bag of ROS 1; convert it with rosbags-convert")
    if path.is_dir():
        return (path / METADATA).exists() or bool(_storage_in(path))
    return path.name == METADATA or bool(_STORAGE.fullmatch(path.name))


class BagFiles:
    """`parts` are what to open, one after the other. They last as long as this object."""

    def __init__(self, path: Path) -> None:
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._folder = Path(tempfile.mkdtemp(prefix="rolling_joint_"))
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        path = path.parent if path.name == METADATA else path
        home, files = (path, _storage_in(path)) if path.is_dir() else (path.parent, [path])
        metadata = (
            yaml.safe_load(read_text(home / METADATA)) if (home / METADATA).exists() else None
        )
        about = metadata["rosbag2_bagfile_information"] if metadata else {}
        listed = [Path(name).name for name in about.get("relative_file_paths", ())]
        if path.is_dir():
            self._compare(path, [file.name for file in files], listed if metadata else None)
        if not files:
            raise InputError(f"{path}: has no .mcap or .db3 file")
        self.parts = [self._whole(file) for file in files]
        # Only the metadata says how a bag is compressed.
        if about.get("compression_format") and (path.is_dir() or path.name in listed):
            about["relative_file_paths"] = [file.name for file in files]
            about["storage_identifier"] = _PLUGINS[_kind_of(files[0])]
            first: dict = next(iter(about.get("files", ())), {})
            about["files"] = [first | {"path": file.name} for file in files]
            (self._folder / METADATA).write_text(yaml.safe_dump(metadata), encoding="utf-8")
            self.parts = [self._folder]

    def _compare(self, path: Path, found: list[str], listed: list[str] | None) -> None:
        if listed is None:
            return
        if extra := [name for name in found if name not in listed]:
            self.notes.append(f"{path}: {METADATA} does not list {', '.join(extra)}; all is read")
        if missing := [name for name in listed if name not in found]:
            self.warnings.append(f"{path}: lacks {', '.join(missing)}, which {METADATA} lists")

    def _whole(self, file: Path) -> Path:
        own = self._folder / file.name
        if file.suffix == ".db3" and _keeps_a_journal(file):
            for part in (file.with_name(file.name + end) for end in ("", "-wal", "-journal")):
                if part.exists():
                    shutil.copyfile(part, self._folder / part.name)
            with closing(sqlite3.connect(own)) as database:
                database.execute("PRAGMA journal_mode=DELETE")
        elif file.suffix == ".mcap" and _is_cut_off(file):
            _end_at_a_whole_record(shutil.copyfile(file, own))
            self.warnings.append(f"{file}: is cut off, so it is read up to its last whole chunk")
        else:
            own.symlink_to(file.absolute())
        return own


def _storage_in(folder: Path) -> list[Path]:
    """Return them in the order of their numbers. One that is also there unpacked counts once."""
    files = [file for file in folder.iterdir() if _STORAGE.fullmatch(file.name)]
    files = [file for file in files if file.with_name(f"{file.name}.zstd") not in files]
    return sorted(files, key=lambda file: re.sub(r"\d+", lambda n: n[0].zfill(20), file.name))


def _kind_of(file: Path) -> str:
    return file.name.removesuffix(".zstd").rpartition(".")[2]


def _keeps_a_journal(file: Path) -> bool:
    with file.open("rb") as data:
        data.seek(_WAL_MODE[0])
        is_in_wal_mode = data.read(1) == _WAL_MODE[1]
    return is_in_wal_mode or any(Path(f"{file}{end}").exists() for end in ("-wal", "-journal"))


def _is_cut_off(file: Path) -> bool:
    """An MCAP file begins and ends with the same bytes."""
    with file.open("rb") as data:
        start = data.read(len(_MCAP_MAGIC))
        data.seek(max(file.stat().st_size - len(_MCAP_MAGIC), len(start)))
        return start == _MCAP_MAGIC != data.read()


def _end_at_a_whole_record(file: Path) -> None:
    """Give it the end of a file without an index."""
    size, end = file.stat().st_size, len(_MCAP_MAGIC)
    with file.open("r+b") as data:
        while end + _MCAP_RECORD.size <= size:
            data.seek(end)
            kind, length = _MCAP_RECORD.unpack(data.read(_MCAP_RECORD.size))
            if kind in (0, _DATA_END) or end + _MCAP_RECORD.size + length > size:
                break
            end += _MCAP_RECORD.size + length
        data.seek(end)
        for kind, length in ((_DATA_END, 4), (_FOOTER, 20)):
            data.write(_MCAP_RECORD.pack(kind, length) + bytes(length))
        data.write(_MCAP_MAGIC)
        data.truncate()
