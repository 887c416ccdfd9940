# Dou, Nitzan and Subotnik, J. Chem. Phys. 142, 084110 (2015), with the parameters as coded in the
# NQCD group's packages. Atomic units. Γ = ħω = kT/10, so classical hopping is valid.
title: "Dou-Nitzan-Subotnik: an oscillator reaches the metal's temperature"

params: {omega: 0.003, g: 0.005, Γ: 0.003, kT: 0.03}
sweep: {start: [0.2, 2, 5]} # the nuclei's temperature over the metal's

model:
  epsilon: 1
  gamma: Γ
  mass: 1/omega
  u0: omega*x^2/2
  u1: omega*x^2/2 + sqrt(2)*g*x
initial: {kind: thermal, kT: start*kT}
bath: {kind: flat, min: -5, max: 5, kT: kT}
time: {end: 200/Γ, step: 25, outputs: 201}

stages:
  cme: {kind: classical, seed: 1, trajectories: 20000}
  stats: {kind: statistics, of: cme}
  dou-nitzan-subotnik:
    kind: figure
    names: {start: "T_{start}/T"}
    units: {t: 1/Γ, kinetic: kT}
    panels:
      - {kind: series, of: stats, observable: kinetic, x: {label: Γt}, y: {label: kinetic energy / kT}}
