# The molecule of Erpenbeck and Thoss, Phys. Rev. B 97, 235452, between two leads, with the parameters
# as coded in the NQCD group's packages. Γ = 0.02 eV in all is the weakest of theirs, and is below kT.
# The Lorentzian bands are our choice. Whatever passes 5 Å has broken its bond.
title: "A current breaks a bond"
units: {time: fs, energy: eV, length: angstrom, current: microampere}

params:
  mass: 10.54*amu
  depth: 3.52*eV
  a: 1.7361/angstrom
  b: 1.379/angstrom
  x0: 1.78*angstrom
  quantum: a*sqrt(2*depth/mass)
  zero_point: quantum/2 - quantum^2/(16*depth)
sweep: {bias: {from: 3*eV, to: 6*eV, count: 7}}

model:
  epsilon: 1
  gamma: 0.01*eV   # for each lead
  mass: mass
  u0: depth*(exp(-a*(x - x0)) - 1)^2 - zero_point
  u1: 4.52*eV*exp(-2*b*(x - x0)) - 0.79*eV*exp(-b*(x - x0)) - 1.5*eV
  coupling: 0.475*(1 - tanh((x - 3.5*angstrom)/(0.5*angstrom))) + 0.05
  absorber: 1.5*eV*max(0, x/angstrom - 5)^2
initial: {kind: eigenstate, n: 0}
space: {kind: grid, min: 1.3*angstrom, max: 6.2*angstrom, points: 256}
leads:
  left: &lead {kind: lorentzian, width: 8*eV, mu: bias/2, kT: 300*kelvin}
  right: {<<: *lead, mu: -bias/2}
time: {end: 200*fs, step: 0.025*fs, outputs: 51}

stages:
  noise: {kind: noise, seed: 1, tolerance: 1e-3}
  sse:
    kind: ensemble
    noise: noise
    equation: non_markovian
    unraveling: normalized
    trajectories: 128
    precision: single
    density: true
    fit_tolerance: 1e-3
    expect: [approximation]   # at the lowest bias, the current is off by about 2%
  stats: {kind: statistics, of: sse}
  # The bond's quantum is four times kT, so the classical curve is only for comparison.
  cme: {kind: classical, seed: 2, trajectories: 4000, time: {step: 0.1*fs}, expect: [approximation, initial-state, quantum-nuclei]}
  cme_stats: {kind: statistics, of: cme}
  bond-rupture:
    kind: figure
    columns: 2
    names: {bias: Φ, current_left: I}
    panels:
      - kind: sweep
        along: bias
        of: &both [{stage: stats, label: normalized SSE}, {stage: cme_stats, label: CME, style: dashed}]
        observable: absorbed1
        y: {label: broken by 200 fs}
      - {kind: series, of: *both, where: {bias: 5*eV}, title: Φ = 5 eV, observable: absorbed1, y: {label: broken}}
      - {kind: series, of: *both, where: {bias: 5*eV}, title: Φ = 5 eV, observable: current_left}
      - {kind: density, of: stats, where: {bias: 5*eV}, title: Φ = 5 eV, color: {label: density (1/Å), log: true, min: 1e-3, max: 10}}
