# A steel beam that is clamped at both ends. The validation tests it against truths with other supports, loads and a crack.
units: {length: mm, force: N}
mesh: {shape: rectangle, size: [300, 30], divisions: [60, 6], cell: quad9}
analysis: plane_stress
thickness: 10
parameters:
  E: {lognormal: {mean: 210000, std: 6300}}
  nu: 0.3
  load: {normal: {mean: -10000, std: 500}}
supports:
  - {at: left, ux: 0, uy: 0}
  - {at: right, ux: 0, uy: 0}
loads:
  - {at: {x: [130, 170], y: 30}, force: [0, load]}
models:
  le: {material: linear_elastic}
seed: 1
