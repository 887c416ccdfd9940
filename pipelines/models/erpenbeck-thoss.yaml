# Erpenbeck and Thoss, Phys. Rev. B 97, 235452, with the parameters as coded in the NQCD group's
# packages. Γ = 0.02 eV is the weakest of theirs, and is below kT.
#
# One metal with a raised Fermi level stands in for the biased junction of bond-rupture.yaml; its μ
# and the Lorentzian band are our choices. Whatever passes 5 Å has desorbed.
title: "Erpenbeck-Thoss: an extra electron breaks a bond"

params:
  mass: 10.54*amu
  depth: 3.52*eV
  a: 1.7361/angstrom
  b: 1.379/angstrom
  x0: 1.78*angstrom
  quantum: a*sqrt(2*depth/mass)
  zero_point: quantum/2 - quantum^2/(16*depth)
sweep: {mu: [2*eV, 2.5*eV]}

model:
  epsilon: 1
  gamma: 0.02*eV
  mass: mass
  u0: depth*(exp(-a*(x - x0)) - 1)^2 - zero_point
  u1: 4.52*eV*exp(-2*b*(x - x0)) - 0.79*eV*exp(-b*(x - x0)) - 1.5*eV
  coupling: 0.475*(1 - tanh((x - 3.5*angstrom)/(0.5*angstrom))) + 0.05
  absorber: 1.5*eV*max(0, x/angstrom - 5)^2
initial: {kind: eigenstate, n: 0}
space: {kind: grid, min: 1.3*angstrom, max: 6.2*angstrom, points: 320}
bath: {kind: lorentzian, width: 20*eV, center: mu, mu: mu, kT: 300*kelvin}
time: {end: 200*fs, step: 0.03*fs, outputs: 101}

stages:
  noise: {kind: noise, seed: 1}
  sse: {kind: ensemble, noise: noise, equation: non_markovian, trajectories: 512, density: true, fit_tolerance: 1e-3}
  stats: {kind: statistics, of: sse}
  # The bond's quantum is four times kT, so the classical curve is only for comparison.
  cme: {kind: classical, seed: 2, trajectories: 4000, expect: [initial-state, quantum-nuclei]}
  cme_stats: {kind: statistics, of: cme}
  erpenbeck-thoss:
    kind: figure
    facet: mu
    columns: 2
    units: {t: fs, x: angstrom, mu: eV}
    panels:
      - kind: series
        of: [{stage: stats, label: non-Markovian SSE}, {stage: cme_stats, label: CME, style: dashed}]
        observable: absorbed1
        y: {label: desorbed as an anion}
      - {kind: density, of: stats, color: {label: density (1/Å), log: true, min: 1e-3, max: 10}}
