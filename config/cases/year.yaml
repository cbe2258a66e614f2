# A steel girder of two spans under a changing load, through the seasons.
units: {length: m, force: kN}
points: {A: [0, 0], B: [20, 0], C: [40, 0]}
mesh: {members: {girder: [A, B, C]}, divisions: 20}
analysis: plane_frame
sections:
  - {beam: {shape: general, area: 0.06, Iy: 0.02, height: 1.4}}
parameters:
  E: {lognormal: {mean: 205e6, std: 2e6}}
  nu: 0.3
supports:
  - {at: A, ux: 0, uy: 0}
  - {at: [B, C], uy: 0}
loads:
  - {line_load: [0, -20], case: traffic}
  - {temperature: 1, expansion: 1.2e-5, case: heat}
models:
  steel: {material: linear_elastic}
