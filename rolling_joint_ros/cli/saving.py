"""The files that commands write."""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.text import Content, claim_file, write_files
from rolling_joint_ros.interrupts import finishing_first


def add_output(parser: argparse.ArgumentParser, about: str, required: bool = False) -> None:
    parser.add_argument("-o", "--output", type=Path, required=required, help=about)
    add_overwrite(parser)


def add_overwrite(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace files that exist")


def claim(options: argparse.Namespace, path: Path | None, kinds: Sequence[str] = ()) -> str:
    return claim_file(path, kinds, options.overwrite)


def add_picture(parser: argparse.ArgumentParser) -> None:
    about = "the picture, .png or .svg; by default beside the output"
    parser.add_argument("--plot", type=Path, help=about)


def claim_file_and_picture(options: argparse.Namespace) -> tuple[Path, str]:
    """Claim a new parameter file and the picture of its fit. Return the picture and its type."""
    claim(options, options.output, ("yaml", "yml"))
    picture = options.plot or options.output.with_suffix(".png")
    return picture, claim(options, picture, ("png", "svg"))


def save(options: argparse.Namespace, contents: Mapping[Path, Content]) -> None:
    with finishing_first():
        write_files(contents, options.overwrite)
    for path in contents:
        print(f"wrote {path}", file=sys.stderr)


def save_stream(options: argparse.Namespace, path: Path, parts: Iterable[str]) -> None:
    """Gather text of any length in a file without a name, of which Ctrl-C leaves nothing."""
    folder = next(folder for folder in path.absolute().parents if folder.exists())
    try:
        with tempfile.TemporaryFile(dir=folder) as draft:
            draft.writelines(part.encode(errors="surrogateescape") for part in parts)
            draft.seek(0)
            save(options, {path: draft})
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
