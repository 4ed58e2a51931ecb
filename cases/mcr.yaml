# Size, voxel, labels and experiment are those of Petrovskyy et al. The paper does not say where its
# subvolumes lie, so the positions are our choice, and nor does it say which value each label has.
name: MCR
description: >-
  This is the paper's segmented MCR image (Central Luconia carbonate), which micrite does not ship.
  It is read as 3000×1500×1500 bytes: 0 for pore, 1 to 4 for the microporous labels, 5 for solid.
image: { path: images/mcr.raw, size: [3000, 1500, 1500], voxel: 5.5 um }
labels:
  pore: 0
  solid: 5
  darcy: mcr-labels.csv
  fractions: { 0: 0.12, 1: 0.1, 2: 0.08, 3: 0.11, 4: 0.09, 5: 0.5 }
subvolumes:
  1: { origin: [250, 250, 250], size: [500, 1000, 1000] }
  2: { origin: [1250, 250, 250], size: [500, 1000, 1000] }
  3: { origin: [2250, 250, 250], size: [500, 1000, 1000] }
walls: cubes   # as in the paper
experiment: 16 mD
published: MCR
