# A real study that anyone can run. The image is published with xpm (github.com/dp-69/xpm, GPL-3.0)
# by its authors. It is downloaded once into the cache, unless a copy lies at `path`.
name: estaillades-cube
description: A 250³ cube of Estaillades carbonate with three microporous labels.
image:
  url: https://raw.githubusercontent.com/dp-69/xpm/1f53445e0a91e8e5872f8c069c9a05ee9dfb4f1f/files/images/Est_5phase250cubed4micron.tar.gz
  sha256: 305782304c1f7b8a89e7eb77e52359fb6c4f7547981522f5b4f02aafb7bf15e9
  path: images/Est_5phase250cubed4micron.tar.gz
  size: [250, 250, 250]
  voxel: 4 um
labels:
  pore: 0
  solid: 4
  darcy:
    - { value: 1, porosity: 0.419, permeability: 9.861493 mD }
    - { value: 2, porosity: 0.319, permeability: 7.861493 mD }
    - { value: 3, porosity: 0.219, permeability: 5.861493 mD }
subvolumes:
  a: { origin: [0, 0, 0], size: [80, 250, 250] }
  b: { origin: [85, 0, 0], size: [80, 250, 250] }
  c: { origin: [170, 0, 0], size: [80, 250, 250] }
walls: cubes   # as in the paper; `smooth` comes closer to the rock's own k
