# A strip in uniform tension, with wide priors. Its solution has a closed form, so quadrature gives its exact posterior.
units: {length: mm, force: N}
mesh: {shape: rectangle, size: [100, 20], divisions: [10, 2]}
analysis: plane_stress
thickness: 3
parameters:
  E: {lognormal: {mean: 210000, std: 42000}}
  nu: {uniform: {low: 0.2, high: 0.4}}
  load: {normal: {mean: 100, std: 15}}
supports:
  - {at: left, ux: 0}
  - {at: bottom, uy: 0}
loads:
  - {at: right, traction: [load, 0]}
models:
  le: {material: linear_elastic}
seed: 1
