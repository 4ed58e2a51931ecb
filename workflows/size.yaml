description: k of ever larger centred boxes, which shows whether the image is representative
extends: permeability
params:
  pictures: false
steps:
  crop: { op: subvolume, volumes: { size: { nested: 6 } } }
tables:
  size:
    caption: The image is representative once k and porosity no longer change with the size of the box.
    columns:
      nx: crop.nx
      ny: crop.ny
      nz: crop.nz
      voxels: crop.voxels
      porosity: hybrid.porosity
      k_macro_mD: macro.k_mD
      k_mD: hybrid.k_mD
