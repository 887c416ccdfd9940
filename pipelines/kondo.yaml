# One electron sits on a level with spin, and its repulsion U keeps out a second. As the metal cools,
# its electrons screen that spin, and a third peak grows at the Fermi level. Energies are in units of Γ.
title: "The Kondo peak grows as kT falls"

params: {U: 3}
sweep: {kT: [1, 0.4, 0.15]}

model:
  epsilon: 1
  gamma: 1
  spin: true
  sites: {a: {energy: -U/2, repulsion: U}}
bath: {kind: lorentzian, width: 5, kT: kT}
# Each further digit at the lowest kT would take another tier or two.
accuracy: 0.05

stages:
  dos:
    kind: spectrum
    equation: heom
    depth: 4
    fit_tolerance: 1e-2
    energy: {from: -4, to: 4, count: 161}
  kondo:
    kind: figure
    title: Energies are in units of Γ
    columns: 2
    panels:
      - {kind: spectrum, of: dos}
      - {kind: spectrum, of: dos, observable: occupied}
