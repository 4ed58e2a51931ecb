"""Saves one volume as other programs do, with those programs' own libraries.

Usage: write_images.py FOLDER, which holds `reference.npy`. Files in `good/` hold its voxels, in
the dataset `labels` if their name starts with `several`. Those in `true/` say where it is not 0.
Those in `bad/` must be refused, for the reason in their name. `blocks/` has folders of netCDF
blocks, and `links/` a file that links to others.
"""

import bz2
import gzip
import lzma
import os
import pickle
import sys
import tarfile
import zipfile
from itertools import product
from pathlib import Path
from typing import Any

import h5py  # type: ignore[import-untyped]
import hdf5plugin
import netCDF4
import nibabel
import numpy as np
import scipy.io  # type: ignore[import-untyped]
import tifffile
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkIOLegacy import vtkStructuredPointsWriter
from vtkmodules.vtkIOXML import vtkXMLImageDataWriter

os.chdir(sys.argv[1])
image = np.load("reference.npy")
grey = image + 0.5
for folder in ["good", "true", "bad", "links"]:
    os.mkdir(folder)


def hdf5(path: str, data: Any, file: dict[str, Any] | None = None, **options: Any) -> None:
    with h5py.File(path, "w", **file or {}) as out:
        out.create_dataset("scan/labels", data=data, **options)
        out["scan/time"] = [1, 2, 3]
        out["scan/loop"] = out["scan"]


def netcdf(path: str, form: Any, axes: str = "zyx", unlimited: bool = False, n: str = "") -> None:
    with netCDF4.Dataset(path, "w", format=form) as out:
        out.title = "rock"
        for axis, length in zip("zyx", image.shape, strict=True):
            out.createDimension(n + axis, None if unlimited and axis == "z" else length)
        out.createVariable("x", "f4", (n + "x",))[:] = range(image.shape[2])
        names = tuple(n + axis for axis in axes)
        labels = out.createVariable("labels", "i2", names, zlib=form == "NETCDF4")
        labels[:] = image.transpose(["zyx".index(axis) for axis in axes])


def blocks(folder: str, form: Any) -> None:
    """As mango writes a scan."""
    os.makedirs(folder)
    for number, first in enumerate(range(0, len(image), 2)):
        part = image[first : first + 2]
        with netCDF4.Dataset(f"{folder}/block{number:08}.nc", "w", format=form) as out:
            out.zdim_total, out.zdim_range = len(image), [first, first + len(part) - 1]
            out.voxel_size_xyz, out.voxel_unit = np.full(3, 0.004, "f4"), "mm"
            names = [f"segmented_{axis}dim" for axis in "zyx"]
            for name, length in zip(names, part.shape, strict=True):
                out.createDimension(name, length)
            out.createVariable("segmented", "i2", names)[:] = part


def vtk(path: str, writer: Any, arrays: dict[str, Any], cells: bool = False) -> None:
    grid = vtkImageData()
    grid.SetDimensions([n + cells for n in image.shape[::-1]])
    grid.GetFieldData().AddArray(numpy_to_vtk(np.ones(1), deep=True))  # type: ignore[no-untyped-call]
    data = grid.GetCellData() if cells else grid.GetPointData()
    for name, values in arrays.items():
        array = numpy_to_vtk(values.reshape(image.size, -1), deep=True)  # type: ignore[no-untyped-call]
        array.SetName(name)
        array.GetRange(-1)
        (data.AddArray if data.GetScalars() else data.SetScalars)(array)
    writer.SetFileName(path)
    writer.SetInputData(grid)
    assert writer.Write()


hdf5("good/contiguous.h5", image.astype(">u2"))
hdf5("good/user block.h5", image, {"userblock_size": 16384})
hdf5("good/chunks.h5", image, chunks=(2, 8, 16))
hdf5("good/latest.h5", image.astype("i8"), {"libver": "latest"}, chunks=(3, 5, 7), compression=9)
hdf5("good/checked.h5", image.astype("f4"), compression="gzip", shuffle=True, fletcher32=True)
hdf5("good/lzf.h5", image.astype("i4"), compression="lzf")
hdf5("good/zstd.h5", image, **hdf5plugin.Zstd())
hdf5("good/bzip2.h5", image, **hdf5plugin.BZip2())
hdf5("good/five axes.h5", image[None, ..., None], chunks=True)
hdf5("true/h5py.h5", image != 0, chunks=(2, 8, 16))
hdf5("bad/filter 32001.h5", image, **hdf5plugin.Blosc())
hdf5("bad/other files.h5", image, external="outside.raw")
hdf5("bad/no image of three.h5", image[0, 0])
hdf5("bad/no voxel was ever.h5", None, shape=image.shape, dtype="u1")
with h5py.File("good/several 4 um.h5", "w") as file:
    file["grey"] = grey
    # Chunks that hold only the fill value are never written.
    sparse = file.create_dataset("labels", image.shape, "u1", chunks=(1, 1, 5), fillvalue=3)
    for z, y, x in np.argwhere(image != 3):
        sparse[z, y, x] = image[z, y, x]
    sparse.attrs["element_size_um"] = np.full(3, 4, "f4")
for libver, others in [("earliest", 0), ("latest", 20)]:
    with h5py.File(f"good/several beside virtual {libver}.h5", "w", libver=libver) as file:
        layout = h5py.VirtualLayout(image.shape, "u1")
        layout[...] = h5py.VirtualSource(file.create_dataset("labels", data=image))
        file.create_virtual_dataset("grey", layout)
        file.update({f"table {number}": np.eye(2) for number in range(others)})
with h5py.File("links/link.h5", "w") as file:
    file["mask"] = image != 0
    file["labels"] = h5py.ExternalLink("../good/chunks.h5", "/scan/labels")
    file["group"] = h5py.ExternalLink("../good/contiguous.h5", "scan")
    file["lost"] = h5py.ExternalLink("nowhere.h5", "labels")
with h5py.File("true/7.3.mat", "w", userblock_size=512) as file:
    file.create_dataset("A", data=np.uint8(image != 0)).attrs["MATLAB_class"] = np.bytes_("logical")
with open("true/7.3.mat", "r+b") as header:
    header.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")

for form in ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]:
    netcdf(f"good/{form}.nc", form)
for form in ["NETCDF4", "NETCDF3_CLASSIC"]:
    netcdf(f"good/{form} xyz.nc", form, "xyz")
    netcdf(f"good/{form} records.nc", form, unlimited=True)
    netcdf(f"good/{form} nx ny nz.nc", form, "xyz", n="n")
    blocks(f"blocks/{form} 4 um", form)
netcdf("good/NETCDF4 zxy.nc", "NETCDF4", "zxy")
netcdf("bad/the indices are z, x, y.nc", "NETCDF3_CLASSIC", "zxy")
with tarfile.open("good/blocks 4 um.tar", "w") as tar:
    tar.add("blocks/NETCDF3_CLASSIC 4 um")

scipy.io.savemat("good/bare.mat", {"note": "rock", "voxel": 4.0, "A": image.T})
scipy.io.savemat("good/several.mat", {"grey": grey.T, "labels": image.T * 1.0}, do_compression=True)
scipy.io.savemat("true/logical.mat", {"A": image.T != 0}, do_compression=True)
scipy.io.savemat("bad/outside any struct.mat", {"rock": {"A": image.T}})

for version, (name, unit, edge, order) in product(
    [1, 2],
    [
        ("4 um.nii", "mm", 0.004, "<"),
        ("4 um.nii.gz", "micron", 4, ">"),
        ("unset.nii", "mm", 1, "<"),
    ],
):
    kind: Any = [nibabel.Nifti1Image, nibabel.Nifti2Image][version - 1]
    nifti = kind(
        image.T, np.diag([edge] * 3 + [1]), kind.header_class(endianness=order), dtype="i2"
    )
    nifti.header.set_xyzt_units(unit)
    nifti.header.set_zooms([edge] * 3)
    nifti.to_filename(f"good/{version} {name}")
kind(image.T / 7, None, dtype="u1").to_filename("bad/rescales.nii")

several = {"grey": grey, "velocity": np.stack([grey] * 3, -1), "labels": image.astype("i2")}
for binary in [False, True]:
    legacy = vtkStructuredPointsWriter()
    legacy.SetFileType(1 + binary)
    vtk(f"good/binary {binary}.vtk", legacy, {"labels": image})
    vtk(f"good/several {binary}.vtk", legacy, several, cells=True)
for index, (mode, compressor) in enumerate(product(["text", "inline", "base64", "raw"], [0, 1, 3])):
    xml = vtkXMLImageDataWriter()
    xml.SetDataMode({"text": 0, "inline": 1}.get(mode, 2))
    xml.SetEncodeAppendedData(mode == "base64")
    xml.SetCompressorType(compressor)
    xml.SetBlockSize(1024)
    xml.SetHeaderType([32, 64][index % 2])
    xml.SetByteOrder(index // 2 % 2)
    vtk(f"good/several {mode} {compressor}.vti", xml, several, cells=index % 2 == 0)
xml.SetCompressorTypeToLZ4()
vtk("bad/pyvista.read.vti", xml, {"labels": image})

np.savez("good/stored.npz", image, voxel=4.0)
np.savez_compressed("good/several.npz", grey=grey, labels=np.asfortranarray(image))
np.save("good/four axes.npy", image[..., None])
np.save("true/numpy.npy", image != 0)
np.save("true/pillow.npy", (255 * np.uint8(image != 0)).view(bool))
np.savetxt("good/sized floats.txt", image.reshape(len(image), -1), header="rock")
np.savetxt("good/sized.csv.gz", image.reshape(-1, image.shape[2]), "%d", ",", "\r\n")
Path("good/sized utf-16.dat").write_text(" ".join(map(str, image.flat)), "utf-16")
Path("bad/pickle.npy").write_bytes(pickle.dumps(image, 4))

tifffile.imwrite("good/lzma.tif", image, compression="lzma", photometric="minisblack")
tifffile.imwrite("true/tifffile.tif", image != 0)
for part in [image[:2], image[2], image[3:]]:
    tifffile.imwrite("good/appended.tif", part, append=True, photometric="minisblack")
edges = {"PhysicalSizeX": 4, "PhysicalSizeY": 4, "PhysicalSizeZ": 4000, "PhysicalSizeZUnit": "nm"}
tifffile.imwrite("good/4 um.ome.tif", image, metadata={"axes": "ZYX", **edges})

for module, suffix in [(gzip, "gz"), (bz2, "bz2"), (lzma, "xz")]:
    halves = [module.compress(half.tobytes()) for half in [image[:2], image[2:]]]
    Path(f"good/sized.raw.{suffix}").write_bytes(b"".join(halves))
    Path(f"good/chunks.h5.{suffix}").write_bytes(
        module.compress(Path("good/chunks.h5").read_bytes())
    )
with tarfile.open("good/netcdf.tar.xz", "w:xz") as tar:
    tar.add("good/NETCDF4.nc")
with zipfile.ZipFile("good/bzip2.zip", "w", zipfile.ZIP_BZIP2) as archive:
    archive.write("good/bare.mat")
