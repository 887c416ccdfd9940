# The stretch of CO on Cu(100) moves the molecule's 2π* level, and so makes electron-hole pairs.
# The golden rule gives a lifetime of 2.3 ps, which is a line 2.3 cm⁻¹ wide.
title: "The infrared line of CO on Cu(100)"
units: {time: ps, energy: wavenumber, length: angstrom}

params: {omega: 0.26*eV, m: 6.86*amu}

model:
  epsilon: 1
  mass: m
  u0: m*omega^2*x^2/2
  u1: m*omega^2*x^2/2 + 1.5*eV - 0.15*eV*sqrt(2*m*omega)*x
  gamma: 1.5*eV
space: {kind: hermite, states: 7, omega: omega, center: 0.15*eV/omega/sqrt(2*m*omega)}
bath: {kind: lorentzian, width: 10*eV, kT: 100*kelvin}
accuracy: 0.02

stages:
  line:
    kind: spectrum
    equation: heom
    # Γ is six times ħω, so a shallower hierarchy heats the vibration.
    depth: 4
    fit_tolerance: 1e-3
    dipole: x
    energy: {from: 2068*wavenumber, to: 2093*wavenumber, count: 251}
  infrared:
    kind: figure
    panels:
      - {kind: spectrum, of: line}
