"""Permeability of microporous rock from segmented micro-CT images.

    rock = micrite.Case(image, voxel="4 um", labels={"pore": 0, "solid": 4}, walls="smooth")
    run = micrite.run("calibrate", rock)
    run.tables["results"]

The package drives the `micrite` program, so both share one cache and give the same results.
"""

from importlib import metadata as _metadata

from ._case import Case
from ._errors import Error, InputError, Note, RunError
from ._results import Figure, Run
from ._run import run

__all__ = ["Case", "Error", "Figure", "InputError", "Note", "Run", "RunError", "run"]

try:
    __version__ = _metadata.version("micrite")
except _metadata.PackageNotFoundError:
    __version__ = "unknown"

# Tracebacks and pickles then show the public names.
for _public in (Case, Error, Figure, InputError, Note, Run, RunError):
    _public.__module__ = __name__
