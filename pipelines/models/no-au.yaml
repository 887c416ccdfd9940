# NO on Au(111) in two dimensions: Gardner and others, arXiv:2305.17944, with the parameters as coded
# in the NQCD group's packages. r is the bond length and z the height above the surface.
#
# THE COUPLING IS WEAKENED. The published Γ is 1.5 eV, or 58 kT, far beyond these two solvers.
# Here it is 0.02 eV. The Lorentzian band and the state of the incoming molecule are our choices.
title: "NO on Au(111), with a weakened coupling: a vibrating molecule scatters and relaxes"

params:
  total_mass: 30*amu
  incidence: 1*eV
  far: 4*angstrom
  a0: 1.48/bohr
  a1: 2.5194/angstrom
  b1: 1.0015/angstrom

model:
  epsilon: 1
  gamma: 0.02*eV
  coupling: 1 - tanh(z/(10*angstrom))
  mass: {r: 7.467*amu, z: total_mass}
  u0: >
    6.610*eV*((1 - exp(-a0*(r - 2.175*bohr)))^2 - 1)
    + exp(-1.9535*(z/angstrom + 0.26876))*hartree + 6.5713*eV
  u1: >
    4.1528*eV*((1 - exp(-a1*(r - 1.2950*angstrom)))^2 - 1)
    + 2.4171*eV*((1 - exp(-b1*(z - 1.2350*angstrom)))^2 - 1) + 8.9587*eV
initial:
  kind: product
  factors:
    r: {kind: eigenstate, n: 16}
    z: {kind: gaussian, q0: far, p0: -sqrt(2*total_mass*incidence), width: 0.1*angstrom}
space:
  kind: grid
  axes:
    r: {min: 0.85*angstrom, max: 2.1*angstrom, points: 72}
    z: {min: 0.45*angstrom, max: 4.6*angstrom, points: 320}
bath: {kind: lorentzian, width: 10*eV, kT: 300*kelvin}
time: {end: 220*fs, step: 0.0625*fs, outputs: 111}
observables:
  v16: &vibration {kind: vibration, n: 16, axis: r, at: {z: far}}
  v15: {<<: *vibration, n: 15}
  v14: {<<: *vibration, n: 14}

stages:
  noise: {kind: noise, seed: 1}
  sse:
    kind: ensemble
    noise: noise
    equation: non_markovian
    trajectories: 32
    precision: single
    fit_tolerance: 1e-3
    density: true
  stats: {kind: statistics, of: sse}
  # The bond is quantum at this temperature, so the classical curves are only for comparison.
  cme: {kind: classical, seed: 2, trajectories: 20000, expect: [initial-state, quantum-nuclei]}
  cme_stats: {kind: statistics, of: cme}
  no-au:
    kind: figure
    columns: 2
    names: {v15: v = 15, v14: v = 14}
    units: {t: fs, z: angstrom}
    panels:
      - {kind: density, of: stats, axis: z, color: {label: density (1/Å)}}
      - kind: series
        of: &both [{stage: stats, label: SSE}, {stage: cme_stats, label: CME}]
        observable: P1
      - {kind: series, of: *both, observable: v16, y: {label: population of v = 16}}
      - {kind: series, of: *both, observable: [v15, v14], y: {label: population}}
