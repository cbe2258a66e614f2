# A quarter of a steel plate with a hole. The validation tests it against truths with another load and material.
units: {length: mm, force: N}
mesh: {shape: plate_with_hole, length: 100, radius: 20, divisions: [12, 16], cell: quad9}
analysis: plane_stress
thickness: 5
parameters:
  E: {lognormal: {mean: 210000, std: 6300}}
  nu: 0.3
  load: {normal: {mean: 100, std: 5}}
supports:
  - {at: left, ux: 0}
  - {at: bottom, uy: 0}
loads:
  - {at: right, traction: [load, 0]}
models:
  le: {material: linear_elastic}
seed: 1
