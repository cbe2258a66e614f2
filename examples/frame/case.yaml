# A steel portal frame under a roof load and wind. Nobody knows how firmly its bolted feet are clamped.
title: Portal frame with uncertain feet
units: {length: m, force: kN}
points: {A: [0, 0], B: [0, 4], C: [8, 4], D: [8, 0]}
mesh:
  members:
    posts: [[A, B], [C, D]]  # clockwise, so that each member's `top` faces outwards
    girder: [B, C]
analysis: plane_frame
sections:
  - {at: posts, beam: {shape: I, height: 0.24, width: 0.24, web: 0.01, flange: 0.017}}
  - {at: girder, beam: {shape: I, height: 0.36, width: 0.17, web: 0.008, flange: 0.013}}
parameters:
  E: {lognormal: {mean: 210e6, std: 6e6}}
  nu: 0.3
  k_A: {lognormal: {mean: 15000, std: 12000}}  # kN m per radian
  k_D: {lognormal: {mean: 15000, std: 12000}}
  roof: {normal: {mean: -15, std: 3}}
  wind: {normal: {mean: 20, std: 8}}
supports:
  - {at: A, ux: 0, uy: 0, krz: k_A}
  - {at: D, ux: 0, uy: 0, krz: k_D}
loads:
  - {at: girder, line_load: [0, roof]}
  - {at: B, force: [wind, 0]}
models:
  steel: {material: linear_elastic}
datasets:
  test:
    readings: logger.csv
    sensors: sensors.csv
    noise_std: {strain: 2e-6, rotation: 2e-5}
limits:
  - {von_mises: 235e3}
seed: 1
