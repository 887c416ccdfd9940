# The molecule of junction.yaml. Its vibration also loses energy to the phonons of the leads.
title: "Phonons cool a junction"
units: {time: ps, energy: eV, current: nanoampere}

params: {omega: 0.2*eV}
sweep:
  bias: {from: 0.3*eV, to: 1.3*eV, count: 26}
  damping: [0, 1/ps, 10/ps]

model:
  epsilon: 1
  mass: 1/omega
  u0: omega*x^2/2
  u1: omega*x^2/2 + 0.12*eV*sqrt(2)*x + 0.3*eV
space: {kind: hermite, states: 50, omega: omega}
leads:
  left: &lead {kind: lorentzian, width: 1e4*eV, gamma: 0.002*eV, kT: 300*kelvin, mu: bias/2}
  right: {<<: *lead, mu: -bias/2}
damping: {rate: damping}

stages:
  heom: {kind: steady, equation: heom, depth: 2}
  cooled-junction:
    kind: figure
    columns: 2
    names: {bias: Φ, damping: γ, current_left: I}
    panels:
      - {kind: sweep, along: bias, of: heom, observable: current_left}
      - {kind: sweep, along: bias, of: heom, observable: energy}
