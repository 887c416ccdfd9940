# The molecule of erpenbeck-thoss.yaml with quantum nuclei, beside the classical equations.
# To keep the grid small, the absorber starts at 2.9 Å, from where an anion does not come back.
title: "Erpenbeck-Thoss: quantum and classical nuclei, from weak to strong coupling"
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
sweep: {Γ: [0.02*eV, 0.1*eV, 0.25*eV, 0.5*eV, 1*eV]}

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
  # These settings are for the yield. They leave the energy a little high at the smallest Γ. The level of the
  # anion is beyond the window, so too much of it counts as neutral when it is absorbed.
  exact:
    kind: ensemble
    equation: embedded
    trajectories: 1000
    modes: 6
    window: 3*eV
    time: {step: 0.2*fs}
    stop: &broken x - 2.85*angstrom
    expect: [hot-modes, window]
  # The figure is there to show the errors that these warnings speak of.
  cme: &classical {kind: classical, trajectories: 4000, stop: *broken, expect: [quantum-nuclei, strong-coupling]}
  broadened: {<<: *classical, equation: broadened, expect: [quantum-nuclei]}
  friction: {<<: *classical, equation: friction, expect: [approximation, quantum-nuclei]}
  iesh:
    <<: *classical
    equation: iesh
    electrons: level
    trajectories: 256
    time: {step: 0.5*fs}
    bath: {orbitals: {count: 100, rule: split_gauss}}
    expect: [few-orbitals, quantum-nuclei]
  exact_stats: {kind: statistics, of: exact}
  cme_stats: {kind: statistics, of: cme}
  broadened_stats: {kind: statistics, of: broadened}
  friction_stats: {kind: statistics, of: friction}
  iesh_stats: {kind: statistics, of: iesh}
  erpenbeck-thoss-quantum:
    kind: figure
    columns: 2
    panels:
      - kind: sweep
        along: Γ
        of: &all
          - {stage: exact_stats, label: quantum}
          - {stage: cme_stats, label: CME, style: dotted}
          - {stage: broadened_stats, label: broadened, style: dashed}
          - {stage: friction_stats, label: friction, style: dashed}
          - {stage: iesh_stats, label: IESH, style: dashed}
        observable: stopped
        x: {log: true}
        y: {label: desorbed by 200 fs}
      - {kind: series, of: *all, where: {Γ: 0.25*eV}, title: Γ = 0.25 eV, observable: stopped, y: {label: desorbed}}
