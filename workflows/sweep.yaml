description: k against λ for each subvolume
extends: permeability
params:
  lambda: [0.25, 0.5, 1, 2, 4, 8]
  pictures: false
