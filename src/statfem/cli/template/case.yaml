# An aluminium bracket, fixed to a wall and pulled down at its tip. Replace each part with your own.
title: Aluminium bracket
units: {length: mm, force: N}
mesh: {file: bracket.msh}      # Gmsh .msh, Abaqus .inp, .vtu and others
analysis: plane_stress         # bar, plane_stress, plane_strain or solid
thickness: 8

# A parameter is a number, or a distribution that says how well you know it.
parameters:
  E: {lognormal: {mean: 70000, std: 5000}}
  nu: 0.33
  weight: {normal: {mean: -3000, std: 300}}

# `at` is a named set of the mesh, or coordinates such as {x: 0}.
supports:
  - {at: wall, ux: 0, uy: 0}
loads:
  - {at: tip, force: [0, weight]}

# With more than one model, the readings say which they support.
models:
  aluminium: {material: linear_elastic}

datasets:
  test:
    readings: readings.csv     # these readings are simulated
    noise_std: {displacement: 0.002, strain: 5e-6}   # fitted if absent

# Each limit gets the probability that it is exceeded.
limits:
  - {displacement: 1}
  - {von_mises: 105}
seed: 1
