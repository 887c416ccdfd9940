# A turnstile. The level falls through μ while the left contact is open, and rises through it while
# the right one is. So each cycle carries an electron from left to right, without any bias.
title: "A charge pump"
units: {time: ps, energy: meV, current: nanoampere}

params: {period: 100*ps, omega: 2*pi/period}

model:
  epsilon: 1
  spin: true
  sites: {dot: {energy: -2*meV*sin(omega*t), repulsion: inf}}
leads:
  left: &lead {kind: lorentzian, width: 20*meV, kT: 3*kelvin, gamma: 0.025*meV*(1 + cos(omega*t))^2}
  right: {<<: *lead, gamma: 0.025*meV*(1 - cos(omega*t))^2}
initial: {kind: steady}
time: {end: 2*period, outputs: 201}
observables:
  level: -2*meV*sin(omega*t)

stages:
  heom: {kind: master, equation: heom, depth: 2}
  # Γ reaches 0.4 kT, so this is a few per cent off.
  lindblad: {kind: master, equation: lindblad, expect: [approximation]}
  pump:
    kind: figure
    columns: 2
    units: {level: meV}
    names: {current_left: I from the left, current_right: I from the right}
    panels:
      - {kind: series, of: heom, observable: level}
      - {kind: series, of: &both [{stage: heom, label: HEOM}, {stage: lindblad, label: Lindblad, style: dashed}], observable: charge}
      - {kind: series, of: *both, observable: current_left}
      - {kind: series, of: *both, observable: current_right}
