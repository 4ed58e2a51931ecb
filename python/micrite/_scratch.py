"""A call's private folder, which goes away however the call ends."""

from __future__ import annotations

import os
import shutil
import subprocess
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ._errors import InputError

# Python cannot tidy up once it is killed. This shell outlives it, and sees its input end.
_JANITOR = (
    """trap '' HUP INT TERM; echo; read -r _; rm -rf -- "$1" || { sleep 1; rm -rf -- "$1"; }"""
)


@contextmanager
def scratch_in(out: Path) -> Iterator[Path]:
    """It is within `out`, as an array may take gigabytes, and /tmp may be small or in memory."""
    folder = out.absolute() / f".cases-{uuid.uuid4().hex}"
    with subprocess.Popen(
        ["/bin/sh", "-c", _JANITOR, "micrite-janitor", folder],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={"PATH": os.environ.get("PATH", "") + os.pathsep + os.defpath},
        start_new_session=True,
    ) as janitor:
        try:
            if janitor.stdout:
                # It prints a line once it is safe from signals.
                janitor.stdout.readline()
            _make(folder, out)
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)
            janitor.kill()


def _make(folder: Path, out: Path) -> None:
    try:
        folder.mkdir(mode=0o700, parents=True)
    except OSError as fault:
        cause = f"cannot write results to {out}: {fault.strerror}"
        raise InputError(cause, "name a folder that you can write to as `out`") from None
