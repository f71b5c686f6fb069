"""Watches a program start: what it imports, and what Ctrl-C does to it on the way."""

import signal
import subprocess
import sys

HEAVY = {"numpy", "scipy", "matplotlib", "ezdxf", "tqdm", "yaml", "PIL", "rclpy"}

_INTERRUPT = """
import os, runpy, signal, sys

def interrupt(event, arguments):
    if event == "import" and arguments[0] == {module!r}:
        os.kill(os.getpid(), {number})

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(interrupt)
runpy.run_module({program!r}, run_name="__main__")
"""


def imported_by(*arguments, cwd=None):
    """Run Python, and return the modules that it imports."""
    done = subprocess.run(
        [sys.executable, "-v", *arguments], cwd=cwd, capture_output=True, text=True, check=True
    )
    return modules_in(done.stderr)


def modules_in(verbose_log):
    return {line.split("'")[1] for line in verbose_log.splitlines() if line.startswith("import '")}


def interrupted_at(module, program, *arguments, number=signal.SIGINT, cwd=None):
    """Run a program, and send it a signal as it imports a module."""
    script = _INTERRUPT.format(module=module, program=program, number=int(number))
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=120)
