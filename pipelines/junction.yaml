# After Schinabeck, Erpenbeck, Härtle and Thoss, Phys. Rev. B 94, 201407 (2016).
title: "The current through a vibrating molecule"
units: {time: fs, energy: eV, current: microampere}

params: {omega: 0.2*eV}
sweep: {bias: {from: 0.02*eV, to: 1*eV, count: 50}}

# With this mass, x is in units of the oscillator's own length.
model:
  epsilon: 1
  mass: 1/omega
  u0: omega*x^2/2
  u1: omega*x^2/2 + 0.12*eV*sqrt(2)*x + 0.3*eV
space: {kind: hermite, states: 30, omega: omega}
leads:
  left: &lead {kind: lorentzian, width: 1e4*eV, gamma: 0.01*eV, kT: 300*kelvin, mu: bias/2}
  right: {<<: *lead, mu: -bias/2}

stages:
  # The small heat of the blockade would need a depth of 3.
  heom: {kind: steady, equation: heom, depth: 2, heat: false}
  # The figure is there to show the errors that these warnings speak of.
  redfield: {kind: steady, equation: redfield, expect: [approximation, negative-density]}
  secular: {kind: steady, equation: redfield, secular: true, expect: [approximation]}
  junction:
    kind: figure
    columns: 3
    names: {bias: Φ, current_left: I}
    panels:
      - &curve
        kind: sweep
        along: bias
        observable: current_left
        of:
          - {stage: heom, label: HEOM}
          - {stage: redfield, label: Redfield, style: dashed}
          - {stage: secular, label: secular Redfield, style: dotted}
      - {<<: *curve, derivative: bias}
      - {<<: *curve, observable: energy}
