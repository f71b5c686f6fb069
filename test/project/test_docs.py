"""Runs the examples in the docs: all Python, and every `rolling-joint` command that ends."""

import re
import shlex
import shutil

import pytest
from support.mechanisms import ROOT

import rolling_joint_ros
from rolling_joint_ros.cli.main import main

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
@pytest.mark.slow
def test_a_pages_examples_run(page, tmp_path, monkeypatch, capsys):
    text, names = page.read_text(encoding="utf-8"), {}
    for folder in ("config", "test/data", "docs/examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if name := re.match(r"# (\w+\.yaml)\n", code):
            (tmp_path / name[1]).write_text(code)
        if language == "python":
            capsys.readouterr()
            exec(code, names)
            # A comment after a print gives what it prints.
            assert capsys.readouterr().out.splitlines() == re.findall(
                r"^print\(.*  # (.*)$", code, re.M
            )
        for line in code.replace("\\\n", "").splitlines() if language == "sh" else ():
            if line.startswith("rolling-joint ") and not line.startswith("rolling-joint view "):
                assert main(shlex.split(line, comments=True)[1:]) == 0, line


def test_the_api_reference_has_every_public_name():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in rolling_joint_ros.__all__ if f"`{name}`" not in text] == []
