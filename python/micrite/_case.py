"""A rock, described as a case file would describe it."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

# As `micrite init` writes them. Its `walls` is left out, as that would change existing scripts' k.
_START = {"extractor": "watershed", "dns_model": "stokes-darcy"}
_IMAGE_KEYS = ("voxel", "dataset", "size", "type", "endian", "offset", "url", "sha256", "synthetic")
# Where text is the name of a file.
_PATH_KEYS = ("path", "darcy", "from", "network", "dns_values")


class Case:
    """One rock.

    `image` is an array indexed `[z, y, x]`, a picture indexed `[y, x]`, or the path of a file or
    folder. An array is not copied, so a run sees it as it is then. `voxel` is one edge, or those
    along x, y and z. `labels` takes values, ranges such as `{"max": 117}`, and `"rest"`; it may be
    left out for booleans, of which True is pore.

    The other keywords are the keys of a case file and of its `image`; `lambda_` and `from_` stand
    for the two that Python reserves. Paths start from the current folder.
    """

    def __init__(
        self,
        image: ArrayLike | os.PathLike[str] | None = None,
        *,
        voxel: str | Sequence[str] | None = None,
        labels: Mapping[str, Any] | None = None,
        name: str | None = None,
        **keys: Any,
    ) -> None:
        keys["voxel"] = voxel
        described = {key: keys.pop(key) for key in _IMAGE_KEYS if key in keys}
        self._array: NDArray[Any] | None = None
        self._stem = "rock"
        if isinstance(image, str | os.PathLike):
            described["path"] = image
            self._stem = Path(image).absolute().name.lstrip(".").split(".")[0] or self._stem
        elif image is not None:
            self._array = _volume(image)
            if labels is None and self._array.dtype == bool:
                labels = {"pore": 1, "solid": 0}
        self._name = name
        given = plain({"image": plain(described) or None, "labels": labels, **keys})
        self._keys: dict[str, Any] = {**_START, **given}

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Writes a case file for the command line, with an array as a `.npy` file beside it.

        Neither file may exist yet. Gives the path of the case file.
        """
        return self._save(Path(path), self._name or self._stem, _beside(Path(path)))

    def _save(self, path: Path, name: str, finer: Callable[[Case], Path]) -> Path:
        """`finer` writes a case that a label is taken from."""
        keys, array = {"name": name, **self._keys}, path.with_suffix(".npy")
        if path.suffix not in (".yaml", ".yml"):
            raise InputError(f"{path} is no name for a case file", "end it in .yaml")
        for file in [path] if self._array is None else [path, array]:
            if file.exists():
                raise InputError(f"{file} is there already", "remove it, or choose another name")
        if self._array is not None:
            np.save(array, self._array, allow_pickle=False)
            keys["image"] = {"path": array.name, **self._keys.get("image", {})}
        # JSON is YAML, and with a key on each line the program's errors point at the right one.
        text = json.dumps(keys, indent=2, ensure_ascii=False, default=lambda case: finer(case).name)
        path.write_text(text + "\n", encoding="utf-8")
        return path

    def __repr__(self) -> str:
        shown = {"name": self._name or self._stem, **self._keys}
        array = "" if self._array is None else f"<{self._array.dtype} {self._array.shape}>, "
        return f"Case({array}{', '.join(f'{key}={value!r}' for key, value in shown.items())})"


class Shelf:
    """Writes each case once, under a name of its own if it was given none."""

    def __init__(self, path: Callable[[int], Path], cases: list[Case]) -> None:
        self._path, self._cases = path, cases
        self._saved: dict[Case, Path] = {}

    def __call__(self, case: Case) -> Path:
        if case not in self._saved:
            self._saved[case] = self._path(len(self._saved) + 1)
            case._save(self._saved[case], case._name or self._free_name(case), self)
        return self._saved[case]

    def _free_name(self, case: Case) -> str:
        if case not in self._cases:
            return f"{case._stem}-finer-{len(self._saved)}"
        alike = [other for other in self._cases if not other._name and other._stem == case._stem]
        return case._stem if len(alike) == 1 else f"{case._stem}-{alike.index(case) + 1}"


def _beside(path: Path) -> Shelf:
    return Shelf(lambda number: path.with_stem(f"{path.stem}-finer-{number}"), [])


def _volume(image: ArrayLike) -> NDArray[Any]:
    if np.ma.is_masked(image):
        raise InputError("the image has masked voxels", "give them a label with `image.filled(…)`")
    array = np.asarray(image)
    if array.ndim == 2:
        array = array[np.newaxis]
    if array.ndim != 3:
        cause = f"the image has the shape {array.shape}"
        raise InputError(cause, "pass an array indexed [z, y, x], or a picture indexed [y, x]")
    if array.dtype.kind not in "biuf":
        cause = f"the image holds values of type {array.dtype}"
        raise InputError(cause, "pass booleans or real numbers")
    return array.astype(np.float32) if array.dtype == np.float16 else array


def plain(value: Any, key: str = "") -> Any:
    """A value in the types of JSON, but for the cases in it. `key` is the one that it is under."""
    if isinstance(value, Mapping):
        names = {name: _key(name) for name, item in value.items() if item is not None}
        return {text: plain(value[name], text) for name, text in names.items()}
    if isinstance(value, os.PathLike) or (isinstance(value, str) and key in _PATH_KEYS):
        return str(Path(value).expanduser().absolute())
    # A DataFrame, whose gaps are keys that are not given.
    if hasattr(value, "to_dict") and getattr(value, "ndim", 0) == 2:
        rows = value.astype(object).where(value.notna(), None)
        return plain(rows.to_dict("records"), key)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range | set):
        return [plain(item, key) for item in value]
    # A label's value may come as True or as 4.0, straight from an array.
    if key in ("pore", "solid", "outside", "value") and isinstance(value, bool | float):
        return int(value) if value % 1 == 0 else value
    if isinstance(value, str | int | float) or (isinstance(value, Case) and key == "from"):
        return value
    raise InputError(
        f"`{key}` is given a value of type {type(value).__name__}",
        'use numbers, text, lists and dicts, and write a quantity as text, like "4 um"',
    )


def _key(name: object) -> str:
    text = str(int(name) if isinstance(name, bool) else name)
    return text[:-1] if text in ("lambda_", "from_") else text
