units: {length: mm, force: N}
mesh: {shape: rectangle, size: [4, 1], divisions: [2, 1]}
analysis: plane_stress
thickness: 2
parameters:
  E:
    lognormal: {mean: 200, std: 20}
    field: {relative_std: 0.05, length: 3, kernel: matern32, terms: 1}
  nu: 0.25
supports:
  - {at: left, ux: 0}
  - {at: {y: 0}, uy: 0}
loads:
  - {at: right, traction: [1, 0]}
models:
  steel: {material: st_venant_kirchhoff}
prior: {method: chaos, degree: 2}
datasets:
  test: {readings: test.csv, noise_std: 1e-4, rigid_motion: true}
inference: {method: persistent, fixed: {sigma_delta: 1e-4, length_delta: 2}}
limits:
  - {von_mises: 1.5}
seed: 1
