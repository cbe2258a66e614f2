# The paper's plate with a soft spot that the model does not know about. 30 sensors find it.
units: {length: mm, force: N}
mesh: {shape: plate_with_hole, length: 4, radius: 0.4, divisions: [40, 30]}
analysis: plane_strain
thickness: 1
parameters:
  E:
    lognormal: {mean: 200, std: 20}
    field: {relative_std: 0.15, length: 0.6, kernel: matern32, terms: 100}
  nu: 0.25
supports:
  - {at: left, ux: 0}
  - {at: bottom, uy: 0}
loads:
  - {at: right, traction: [1, 0]}
models:
  le: {material: linear_elastic}
sensors:
  spread: {pattern: plate_with_hole}
datasets:
  damaged:
    synthetic:
      damage: {center: [2, 1.5], depth: 0.5, width: 0.4}
      sensors: spread
      readings: 10
      noise_std: 1e-4
    noise_std: 1e-4
    use: {count: 30}
seed: 1
