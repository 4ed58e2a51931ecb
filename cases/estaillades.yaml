# Size, voxel, labels, parts and experiment are those of Petrovskyy et al. The paper does not say
# where its subvolumes lie, so the positions are our choice, and nor does it say which value each
# label has.
name: Estaillades
description: >-
  This is the paper's segmented Estaillades image (Menke et al. 2022), which micrite does not ship.
  It is read as 6000×1202×1218 bytes: 0 for pore, 1 to 12 for the microporous labels, 13 for solid.
image: { path: images/estaillades.raw, size: [6000, 1202, 1218], voxel: 3.9676 um }
labels:
  pore: 0
  solid: 13
  darcy: estaillades-labels.csv
  fractions: { 0: 0.100, 1: 0.172, 2: 0.046, 3: 0.046, 4: 0.049, 5: 0.085, 6: 0.072, 7: 0.041,
               8: 0.037, 9: 0.032, 10: 0.028, 11: 0.024, 12: 0.077, 13: 0.192 }
subvolumes:
  1: { origin: [750, 101, 109], size: [500, 1000, 1000] }
  2: { origin: [2750, 101, 109], size: [500, 1000, 1000] }
  3: { origin: [4750, 101, 109], size: [500, 1000, 1000] }
parts: 2
walls: cubes   # as in the paper
experiment: 24.6 mD
published: Estaillades
