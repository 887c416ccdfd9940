# Erpenbeck and Thoss, Phys. Rev. B 97, 235452, with the parameters and the band as in the NQCD group's
# packages. One metal with a raised Fermi level stands in for the biased junction of bond-rupture.yaml.
# Whatever passes 5 Å has desorbed.
title: "Erpenbeck-Thoss: an extra electron breaks a bond, from weak to strong coupling"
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
sweep: {Γ: [0.02*eV, 0.05*eV, 0.1*eV, 0.25*eV, 0.5*eV, 1*eV]}

model:
  epsilon: 1
  gamma: Γ
  mass: mass
  u0: depth*(exp(-a*(x - x0)) - 1)^2 - zero_point
  u1: 4.52*eV*exp(-2*b*(x - x0)) - 0.79*eV*exp(-b*(x - x0)) - 1.5*eV
  coupling: 0.475*(1 - tanh((x - 3.5*angstrom)/(0.5*angstrom))) + 0.05
# The ground state of the harmonic well.
initial: {kind: gaussian, q0: x0, width: 1/sqrt(2*mass*quantum)}
bath: {kind: flat, min: mu - 32*eV, max: mu + 32*eV, mu: mu, kT: 300*kelvin}
time: {end: 200*fs, step: 0.25*fs, outputs: 51}

stages:
  # The bond's quantum is four times kT. `cme` fails at the large Γ, and a mean force at the small ones.
  cme: &desorb
    kind: classical
    trajectories: 4000
    stop: x - 5*angstrom
    expect: [quantum-nuclei, strong-coupling]
  broadened: {<<: *desorb, equation: broadened, expect: [quantum-nuclei]}
  friction: {<<: *desorb, equation: friction, expect: [approximation, quantum-nuclei]}
  # The published 100 orbitals are too few for the slow desorption after the first 100 fs.
  ehrenfest: &finite
    <<: *desorb
    equation: ehrenfest
    trajectories: 256
    time: {step: 0.5*fs}
    bath: {orbitals: {count: 100, rule: split_gauss}}
    expect: [approximation, few-orbitals, inaccurate, quantum-nuclei]
  iesh: {<<: *finite, equation: iesh, expect: [few-orbitals, quantum-nuclei]}
  cme_stats: {kind: statistics, of: cme}
  broadened_stats: {kind: statistics, of: broadened}
  friction_stats: {kind: statistics, of: friction}
  ehrenfest_stats: {kind: statistics, of: ehrenfest}
  iesh_stats: {kind: statistics, of: iesh}
  erpenbeck-thoss:
    kind: figure
    columns: 2
    panels:
      - kind: sweep
        along: Γ
        of: &all
          - {stage: cme_stats, label: CME, style: dotted}
          - {stage: broadened_stats, label: broadened}
          - {stage: friction_stats, label: friction}
          - {stage: ehrenfest_stats, label: Ehrenfest}
          - {stage: iesh_stats, label: IESH}
        observable: stopped
        x: {log: true}
        y: {label: desorbed by 200 fs}
      - {kind: series, of: *all, where: {Γ: 0.25*eV}, title: Γ = 0.25 eV, observable: stopped, y: {label: desorbed}}
