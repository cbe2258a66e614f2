# A steel strip with a hole, measured by digital image correlation. README.md says where to get the readings.
title: Steel strip in tension
units: {length: mm, force: N}
mesh: {file: strip.msh}
analysis: plane_stress
thickness: 3.05
parameters:
  E: {lognormal: {mean: 210000, std: 21000}}
  nu: {normal: {mean: 0.3, std: 0.03}}
supports:
  - {at: clamp, ux: 0, uy: 0}
loads:
  - {at: load, traction: [106.2629, 0]}
models:
  steel: {material: linear_elastic}
datasets:
  dic:
    readings: 20231116_displacements_raw.csv
    columns: {x: x-coordinate, y: y-coordinate, ux: x-displacement, uy: y-displacement}
    frame: {offset: [-40, -10]}
    rigid_motion: true
    outside: drop
    # 40 interior points enter the update. The other interior points are held out, and score it.
    use:
      count: 40
      within: {x: [-39, 39.9], y: [-9.2, 9.2]}
      avoid: [{center: [0, 0], radius: 5}]
seed: 1
