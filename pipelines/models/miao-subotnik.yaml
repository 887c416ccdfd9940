# Miao and Subotnik, J. Chem. Phys. 150, 041711, with the parameters as coded in the NQCD group's
# packages. Atomic units. Γ is 6.7 kT and 32 ħω, so the nuclei are classical and the level is broad.
# `ehrenfest` and `iesh` would need hundreds of orbitals to resolve so small a quantum.
title: "Miao-Subotnik: charge transfer between two wells, at strong coupling"

params: {mass: 2000, omega: 2e-4, g: 20.6097, bias: -3.8e-3, kT: 9.5e-4, Γ: 6.4e-3}

model:
  epsilon: 1
  gamma: Γ
  mass: mass
  u0: mass*omega^2*x^2/2
  u1: mass*omega^2*(x - g)^2/2 + bias
initial: {kind: thermal, kT: 5*kT}
bath: {kind: flat, min: -1, max: 1, kT: kT}
time: {end: 200/omega, step: 100, outputs: 101}

stages:
  friction: &all {kind: classical, equation: friction, seed: 1, trajectories: 10000}
  broadened: {<<: *all, equation: broadened}
  # The figure is there to show the error that this warning speaks of.
  cme: {<<: *all, equation: cme, expect: [strong-coupling]}
  friction_stats: {kind: statistics, of: friction}
  broadened_stats: {kind: statistics, of: broadened}
  cme_stats: {kind: statistics, of: cme}
  surfaces: {kind: surfaces, space: {kind: grid, min: -10, max: 30, points: 200}}
  miao-subotnik:
    kind: figure
    columns: 2
    units: {t: 1/omega, kinetic: kT, energy: kT, friction: mass*omega}
    panels:
      - {kind: surfaces, of: surfaces, observable: [u0, u1, free_energy], y: {label: energy / kT, max: 15}}
      - {kind: surfaces, of: surfaces, observable: friction, y: {label: Λ / mω}}
      - &relaxing
        kind: series
        of:
          - {stage: cme_stats, label: CME, style: dotted}
          - {stage: broadened_stats, label: broadened}
          - {stage: friction_stats, label: friction}
        observable: P1
        x: {label: ωt}
      - {<<: *relaxing, observable: kinetic, y: {label: kinetic energy / kT}}
