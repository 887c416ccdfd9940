# The first release ran this, and wrote cache/ and results/.
title: A stored study
params: {shift: 0.5}
sweep: {shift: [0.25, 0.5]}
model:
  epsilon: 0.5
  lambda: 0.1
  u0: {file: well.csv}
  u1: x^2/2 + shift*x
  coupling: 1 + 0.1*E*x
initial: {kind: gaussian, q0: 1}
space: {kind: grid, min: -4, max: 4, points: 24}
bath: {kind: flat, min: -2, max: 2, kT: 0.5}
time: {end: 1, step: 0.125, outputs: 3}
stages:
  noise: {kind: noise, seed: 1, samples: 2}
  sse: {kind: ensemble, noise: noise, equation: non_markovian, trajectories: 4}
  stats: {kind: statistics, of: sse, bins: 2}
  qme: {kind: master, equation: nmqme}
  check: {kind: comparison, of: stats, against: qme, observables: P0}
  converged: {kind: convergence, of: sse, observables: P0}
  plot: {kind: figure, panels: [{kind: series, of: qme, observable: P0}]}
