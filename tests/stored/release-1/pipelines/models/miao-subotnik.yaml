# Miao and Subotnik, J. Chem. Phys. 150, 041711, with the parameters as coded in the NQCD group's
# packages. Atomic units.
#
# THE COUPLING IS WEAKENED. The published Γ is 6.4e-3, or 6.7 kT. There classical hopping is not
# valid, and HEOM would need some 500 vibrational states. Here Γ stays below kT.
title: "Miao-Subotnik, with a weakened coupling: charge transfer between two wells"

params: {mass: 2000, omega: 2e-4, g: 20.6097, bias: -3.8e-3, kT: 9.5e-4}
sweep: {Γ: [1e-4, 4e-4]}

model:
  epsilon: 1
  gamma: Γ
  mass: mass
  u0: mass*omega^2*x^2/2
  u1: mass*omega^2*(x - g)^2/2 + bias
initial: {kind: thermal, kT: 5*kT}
bath: {kind: flat, min: -1, max: 1, kT: kT}
time: {end: 200/omega, step: 100, outputs: 201}

stages:
  cme: {kind: classical, seed: 1, trajectories: 10000}
  stats: {kind: statistics, of: cme}
  converged: {kind: convergence, of: cme, trajectories: 2000, observables: P1}
  miao-subotnik:
    kind: figure
    units: {t: 1/omega, kinetic: kT}
    panels:
      - {kind: series, of: stats, observable: P1, x: {label: ωt}}
      - {kind: series, of: stats, observable: kinetic, x: {label: ωt}, y: {label: kinetic energy / kT}}
