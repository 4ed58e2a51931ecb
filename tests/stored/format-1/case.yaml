# A synthetic channel, with the network that pnextract gave for it.
name: synthetic-channel
image: { path: rock.raw, size: [12, 9, 8], voxel: 4 um }
labels:
  pore: 0
  solid: 2
  darcy:
    - { value: 1, porosity: 0.3, permeability: 500 mD }
network: network/rock
