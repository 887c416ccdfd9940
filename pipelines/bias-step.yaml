# The molecule of junction.yaml, with wider levels and narrower bands. It starts in equilibrium.
title: "The current after a bias step"
units: {time: fs, energy: eV, current: microampere}

params: {omega: 0.2*eV}
sweep: {bias: [0.3*eV, 0.6*eV, 1*eV]}

model:
  epsilon: 1
  mass: 1/omega
  u0: omega*x^2/2
  u1: omega*x^2/2 + 0.12*eV*sqrt(2)*x + 0.3*eV
space: {kind: hermite, states: 14, omega: omega}
leads:
  left: &lead {kind: lorentzian, width: 3*eV, gamma: 0.02*eV, kT: 300*kelvin, shift: bias/2*step(t)}
  right: {<<: *lead, shift: -bias/2*step(t)}
initial: {kind: steady}
time: {end: 80*fs, outputs: 161}

stages:
  # At this depth the energies, which are not drawn, are off by 1% of the zero-point energy.
  heom: {kind: master, equation: heom, depth: 2, expect: [inaccurate]}
  bias-step:
    kind: figure
    columns: 3
    names: {bias: Φ, current_left: I}
    panels:
      - {kind: series, of: heom, observable: current_left}
      - {kind: series, of: heom, observable: charge}
      - {kind: series, of: heom, observable: X}
