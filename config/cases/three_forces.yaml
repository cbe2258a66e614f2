# A steel bar with three unknown forces on its end. The validation narrows it to a waist, which is its hot spot.
units: {length: mm, force: N}
mesh: {shape: box, size: [200, 20, 30], divisions: [20, 2, 3], cell: hexahedron20}
analysis: solid
parameters:
  E: {lognormal: {mean: 205000, std: 1000}}  # from a coupon
  nu: 0.3
supports:
  - {at: left, ux: 0, uy: 0, uz: 0}
loads:
  - {at: right, force: [5000, 0, 0], case: pull}
  - {at: right, force: [0, 150, 0], case: lift}
  - {at: right, force: [0, 0, 200], case: side}
models:
  steel: {material: linear_elastic}
