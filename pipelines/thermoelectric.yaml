# A level above μ lets only hot electrons pass, and they run against a bias. A sharp level would
# reach Carnot's efficiency as the power vanishes. Its width leaks heat, which closes the loop.
# Energies are in units of the cold lead's kT.
title: "A thermoelectric dot: its efficiency against its power"

params:
  hot: 2
  cold: 1
  level: 4
  load: 2*(1 - slack^2)   # the voltages crowd towards the one that stops the current
sweep:
  gamma: [0.01, 0.05, 0.2]
  slack: {from: 0, to: 1, count: 81}

model: {epsilon: 1, u1: level}
leads:
  hot: &lead {kind: lorentzian, width: 30, gamma: gamma, kT: hot, mu: 0}
  cold: {<<: *lead, kT: cold, mu: load}

stages:
  engine: {kind: steady, equation: heom, depth: 2}
  thermoelectric:
    kind: figure
    names: {gamma: Γ}
    panels:
      - kind: parametric
        of: engine
        along: slack
        horizontal: load*current_hot/gamma
        vertical: load*current_hot/heat_hot/(1 - cold/hot)
        x: {label: power over Γ kT/ħ, min: 0, max: 0.04}
        y: {label: efficiency over Carnot's, min: 0, max: 1}
