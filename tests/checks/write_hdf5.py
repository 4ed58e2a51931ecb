"""Has libhdf5 write arrays of random shapes, in every layout and chunk index that it has.

Usage: write_hdf5.py FOLDER SEED. Each dataset NAME of a file in FOLDER comes with `NAME.npy`, which
holds what libhdf5 reads from it, indexed [z, y, x].
"""

import json
import os
import sys
from typing import Any

import h5py  # type: ignore[import-untyped]
import numpy as np

os.chdir(sys.argv[1])
random = np.random.default_rng(int(sys.argv[2]))

TYPES = ["u1", "i1", "<u2", ">i2", "<i4", ">f4", "<f8"]
FILTERS: list[dict[str, Any]] = [
    {},
    {},
    {"compression": "gzip"},
    {"compression": "gzip", "shuffle": True, "fletcher32": True},
    {"compression": "lzf"},
    {"shuffle": True},
]


def one_of(choices: list[Any]) -> Any:
    return choices[random.integers(len(choices))]


def storage(shape: list[int]) -> dict[str, Any]:
    """The keywords of `create_dataset`. The limits and the time of allocation pick the index."""
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    layout = one_of(["contiguous", "compact", "single", "implicit"] + ["chunks"] * 8)
    if layout == "compact":
        properties.set_layout(h5py.h5d.COMPACT)
    if layout in ["contiguous", "compact"]:
        return {"dcpl": properties}
    if layout == "single":
        return {"chunks": tuple(shape), **one_of(FILTERS)}
    limits: list[int | None] = [n + one_of([0, 1, 9]) for n in shape]
    # Thousands of small chunks give an index several pages or levels.
    edge = one_of([1, 3, 7, 30])
    chunks = tuple(int(random.integers(1, min(edge, limit or 1) + 1)) for limit in limits)
    if layout == "implicit":
        properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        return {"chunks": chunks, "maxshape": tuple(limits), "dcpl": properties}
    for axis in random.permutation(len(shape))[: one_of([0, 0, 1, 2])]:
        limits[axis] = None
    return {"chunks": chunks, "maxshape": tuple(limits), **one_of(FILTERS)}


def write(file: h5py.File, name: str) -> None:
    axes = list(one_of(["zyx"] * 6 + ["xyz", "yxz", "zxy", "xzy", "yzx", "yx", "xy"]))
    if len(axes) == 3:
        axes = one_of([axes, axes, ["t", *axes], [*axes, "c"]])
    shape = [1 if axis in "tc" else int(random.integers(2, 17)) for axis in axes]
    array = file.create_dataset(name, shape, one_of(TYPES), fillvalue=7, **storage(shape))
    values = random.integers(0, 100, shape)
    # The chunks of a part that is never written may be missing.
    part = tuple(slice(one_of([0, 0, 0, n // 2]), None) for n in shape)
    array[part] = values[part]
    if array.chunks and random.random() < 0.3:
        array.resize([n - (n > 2) for n in shape])
    if one_of([True, False]):
        array.attrs["axistags"] = json.dumps({"axes": [{"key": axis} for axis in axes]})
    else:
        for dimension, axis in zip(array.dims, axes, strict=True):
            dimension.label = axis
    order = [axes.index(axis) for axis in "tczyx" if axis in axes]
    np.save(name, np.ascontiguousarray(array[...].transpose(order)))


for version in ["earliest", "v108", "v110", "v114", "latest"]:
    with h5py.File(f"{version}.h5", "w", libver=(version, "latest")) as out:
        for number in range(40):
            write(out, f"{version}-{number}")
