# A quarter of a rubber plate with a hole, stretched by a fifth.
# The validation tests it against truths with a yielding support, a skewed load and a soft spot.
units: {length: mm, force: N}
mesh: {shape: plate_with_hole, length: 100, radius: 20, divisions: [12, 16], cell: quad9}
analysis: plane_strain
thickness: 1
parameters:
  E: {lognormal: {mean: 3, std: 0.09}}
  nu: 0.45
  load: {normal: {mean: 0.55, std: 0.0275}}
supports:
  - {at: left, ux: 0}
  - {at: bottom, uy: 0}
loads:
  - {at: right, traction: [load, 0]}
models:
  nh: {material: neo_hookean}
seed: 1
