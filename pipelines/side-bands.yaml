# An electron that arrives or leaves shakes the molecule, so each line has copies ħω apart. Far from
# μ their weights are Poisson's, with the mean g². At μ, the line without quanta is the narrowest,
# since it has no energy to spare for any other.
title: "Vibrational side bands in photoemission"
units: {time: fs, energy: eV}

params: {omega: 0.2*eV, g: 1.1}
sweep: {level: [-0.25*eV, 0]}

# With this mass, x is in units of the oscillator's own length.
model:
  epsilon: 1
  mass: 1/omega
  gamma: 0.025*eV
  u0: omega*(x + g/sqrt(2))^2/2
  u1: omega*(x - g/sqrt(2))^2/2 + level
space: {kind: hermite, states: 14, omega: omega}
bath: {kind: lorentzian, width: 5*eV, kT: 300*kelvin}
accuracy: 0.02

stages:
  dos:
    kind: spectrum
    equation: heom
    depth: 2
    energy: {from: -1.2*eV, to: 0.8*eV, count: 501}
  side-bands:
    kind: figure
    facet: level
    columns: 2
    panels:
      - {kind: spectrum, of: dos, observable: [A, occupied]}
