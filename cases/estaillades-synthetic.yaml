# Synthetic rock with Estaillades' labels, to try the paper's workflows without its image. Its
# numbers are not expected to match the published ones beside them.
name: Estaillades-synthetic
image: { synthetic: { seed: 2 }, size: [240, 48, 48], voxel: 3.9676 um }
labels:
  pore: 0
  solid: 13
  darcy: estaillades-labels.csv
  fractions: { 0: 0.100, 1: 0.172, 2: 0.046, 3: 0.046, 4: 0.049, 5: 0.085, 6: 0.072, 7: 0.041,
               8: 0.037, 9: 0.032, 10: 0.028, 11: 0.024, 12: 0.077, 13: 0.192 }
subvolumes:
  1: { origin: [28, 0, 0], size: [24, 48, 48] }
  2: { origin: [108, 0, 0], size: [24, 48, 48] }
  3: { origin: [188, 0, 0], size: [24, 48, 48] }
parts: 2
walls: cubes   # as in the paper
experiment: 24.6 mD
published: Estaillades
