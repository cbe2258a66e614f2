# An aluminium block, clamped at one end and propped at the other, which an off-centre load bends and twists.
# The validation tests it against truths with another support, another load and a soft pocket.
units: {length: mm, force: N}
mesh: {shape: box, size: [200, 20, 40], divisions: [20, 2, 4], cell: hexahedron20}
analysis: solid
parameters:
  E: {lognormal: {mean: 70000, std: 2100}}
  nu: 0.33
  load: {normal: {mean: -4000, std: 200}}
supports:
  - {at: left, ux: 0, uy: 0, uz: 0}
  - {at: right, uy: 0}
loads:
  - {at: {x: [100, 140], y: 20, z: [20, 40]}, force: [0, load, 0]}
models:
  le: {material: linear_elastic}
seed: 1
