# The molecule of erpenbeck-thoss.yaml, by HEOM beside the trajectories and the classical equations.
# To keep the grid small, the absorber starts at 2.9 Å, from where an anion does not come back.
title: "Erpenbeck-Thoss: the approximations beside HEOM"
units: {time: fs, energy: eV, length: angstrom}

params:
  mass: 10.54*amu
  depth: 3.52*eV
  a: 1.7361/angstrom
  b: 1.379/angstrom
  x0: 1.78*angstrom
  quantum: a*sqrt(2*depth/mass)
  zero_point: quantum/2 - quantum^2/(16*depth)
  mu: 1*eV
sweep: {Γ: [0.02*eV, 0.1*eV, 0.25*eV]}

model:
  epsilon: 1
  gamma: Γ
  mass: mass
  u0: depth*(exp(-a*(x - x0)) - 1)^2 - zero_point
  u1: 4.52*eV*exp(-2*b*(x - x0)) - 0.79*eV*exp(-b*(x - x0)) - 1.5*eV
  coupling: 0.475*(1 - tanh((x - 3.5*angstrom)/(0.5*angstrom))) + 0.05
  absorber: 5*eV*max(0, x/angstrom - 2.9)^2
initial: {kind: gaussian, q0: x0, width: 1/sqrt(2*mass*quantum)}
space: {kind: grid, min: 1.45*angstrom, max: 3.55*angstrom, points: 128}
bath: {kind: lorentzian, width: 10*eV, center: mu, mu: mu, min: mu - 32*eV, max: mu + 32*eV, kT: 300*kelvin}
time: {end: 200*fs, step: 0.25*fs, outputs: 41}
accuracy: 0.05

stages:
  # The step leaves an error of up to 0.01 in `absorbed0`, which should be near 0. At 0.25 eV, depth 2 begins to fail.
  heom:
    kind: master
    equation: heom
    bath: {min: null, max: null}
    time: {step: 0.2*fs}
    fit_tolerance: 1e-2
    expect: [inaccurate, negative-density]
  noise: {kind: noise, seed: 1, tolerance: 1e-3, bath: {min: null, max: null}, time: {step: 0.05*fs}}
  # The figure is there to show the errors that the warnings below speak of.
  sse: {kind: ensemble, noise: noise, equation: non_markovian, unraveling: normalized, trajectories: 256, fit_tolerance: 1e-3, expect: [strong-coupling]}
  cme: &classical {kind: classical, trajectories: 4000, expect: [approximation, quantum-nuclei, strong-coupling]}
  broadened: {<<: *classical, equation: broadened, expect: [quantum-nuclei]}
  friction: {<<: *classical, equation: friction, expect: [approximation, quantum-nuclei]}
  ehrenfest: &finite
    <<: *classical
    equation: ehrenfest
    trajectories: 256
    time: {step: 0.5*fs}
    bath: {orbitals: {count: 100, rule: split_gauss}}
    expect: [approximation, few-orbitals, quantum-nuclei]
  iesh: {<<: *finite, equation: iesh, electrons: level, trajectories: 512, expect: [few-orbitals, quantum-nuclei]}
  sse_stats: {kind: statistics, of: sse}
  cme_stats: {kind: statistics, of: cme}
  broadened_stats: {kind: statistics, of: broadened}
  friction_stats: {kind: statistics, of: friction}
  ehrenfest_stats: {kind: statistics, of: ehrenfest}
  iesh_stats: {kind: statistics, of: iesh}
  erpenbeck-thoss-heom:
    kind: figure
    facet: Γ
    columns: 3
    panels:
      - kind: series
        of:
          - {stage: cme_stats, label: CME, style: dotted}
          - {stage: broadened_stats, label: broadened}
          - {stage: friction_stats, label: friction}
          - {stage: ehrenfest_stats, label: Ehrenfest}
          - {stage: iesh_stats, label: IESH}
          - {stage: sse_stats, label: normalized SSE, style: dashed}
          - {stage: heom, label: HEOM, style: points}
        observable: absorbed1
        y: {label: desorbed as an anion}
