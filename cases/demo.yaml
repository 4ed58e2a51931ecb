# Synthetic rock, generated from a seed. Its numbers describe no real sample.
name: synthetic-demo
image: { synthetic: { seed: 7, grain: 14 }, size: [144, 72, 72], voxel: 4 um }
labels:
  pore: 0
  solid: 4
  darcy:
    - { value: 1, porosity: 0.45, permeability: 40 mD, range: [20 mD, 80 mD] }
    - { value: 2, porosity: 0.30, permeability: 6 mD, range: [3 mD, 12 mD] }
    - { value: 3, porosity: 0.15, permeability: 0.5 mD }
  fractions: { 0: 0.12, 1: 0.2, 2: 0.2, 3: 0.15, 4: 0.33 }
subvolumes:
  slab: { slabs: 3 }
parts: 2
walls: smooth
extractor: watershed
dns_model: stokes-darcy
