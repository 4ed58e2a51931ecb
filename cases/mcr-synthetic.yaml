# Synthetic rock with MCR's labels, to try the paper's workflows without its image. Its numbers are
# not expected to match the published ones beside them.
name: MCR-synthetic
image: { synthetic: { seed: 1 }, size: [120, 60, 60], voxel: 5.5 um }
labels:
  pore: 0
  solid: 5
  darcy: mcr-labels.csv
  fractions: { 0: 0.12, 1: 0.1, 2: 0.08, 3: 0.11, 4: 0.09, 5: 0.5 }
subvolumes:
  1: { origin: [8, 6, 6], size: [24, 48, 48] }
  2: { origin: [48, 6, 6], size: [24, 48, 48] }
  3: { origin: [88, 6, 6], size: [24, 48, 48] }
walls: cubes   # as in the paper
experiment: 16 mD
published: MCR
