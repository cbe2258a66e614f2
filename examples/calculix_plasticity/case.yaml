# Has the plate yielded at its hole? CalculiX solves a plastic model, and statfem an elastic one.
# Running this case runs the program ccx.
title: Has the plate yielded?
units: {length: mm, force: N}
mesh: {file: mesh.inp}
analysis: plane_strain
thickness: 1
parameters:
  E: {lognormal: {mean: 210000, std: 10000}}
  nu: 0.3
supports:
  - {at: LEFT, ux: 0}
  - {at: BOTTOM, uy: 0}
loads:
  - {at: RIGHT, traction: [190, 0]}
models:
  elastic: {material: linear_elastic}
  plastic:
    command: ccx plastic
    template: plastic.inp
    files: mesh.inp
    output: plastic.dat
    timeout: 120
    parameters:
      yield_stress: {lognormal: {mean: 300, std: 15}, unit: MPa}
datasets:
  test:
    synthetic:
      model: plastic
      parameters: {E: 205000, yield_stress: 280}
      sensors: 20
      noise_std: 1e-4
    noise_std: 1e-4
seed: 1
