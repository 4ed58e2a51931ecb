"""Finds and runs the `micrite` program, and reads its stream of events."""

from __future__ import annotations

import json
import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Callable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from ._errors import RunError

_SETTING = "MICRITE_PROGRAM"

# One line of `micrite run --events`.
Event = dict[str, Any]


class Exit(NamedTuple):
    """How the program ended. A negative status is the signal that ended it."""

    status: int
    stderr: str


def find() -> str:
    """The program that `MICRITE_PROGRAM` names, or else the one that came with this package."""
    if named := os.environ.get(_SETTING):
        if found := shutil.which(named):
            return found
        raise RunError(f"{_SETTING} names {named}, which is no program", "correct or unset it")
    return _bundled()


@cache
def _bundled() -> str:
    try:
        files = metadata.files("micrite") or []
    except metadata.PackageNotFoundError:
        files = []
    places = [Path(str(file.locate())) for file in files if file.name == "micrite"]
    # `pip install --target` records one place, and uses this one.
    for place in [*places, Path(__file__).parent.parent / "bin" / "micrite"]:
        if place.is_file():
            return str(place.resolve())
    raise RunError(
        "the micrite program is missing", f"install the wheel again, or set {_SETTING} to its path"
    )


def execute(arguments: list[str], folder: Path, receive: Callable[[Event], None]) -> Exit:
    """Runs the program, and hands each event to `receive`. `folder` is for a temporary file.

    Whatever interrupts this stops the program as Ctrl-C would, and waits for it. If Python is
    killed, the program finds that nobody reads its events, and stops by itself.
    """
    with (
        tempfile.TemporaryFile(dir=folder) as stderr,
        subprocess.Popen(
            [find(), *arguments], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=stderr
        ) as process,
    ):
        try:
            for line in process.stdout or []:
                # A wrapper script may print lines of its own, and a kill may cut the last short.
                if line.startswith(b'{"event":') and line.endswith(b"\n"):
                    receive(json.loads(line))
            process.wait()
        except BaseException:
            process.send_signal(signal.SIGINT)
            try:
                process.communicate()
            finally:
                process.kill()
            raise
        stderr.seek(0)
        return Exit(process.returncode, stderr.read().decode(errors="replace").strip())
