title: "Figure 5: Example 2, as the paper reads it and as it is physically"

params: {eps: 1/32}

model:
  epsilon: eps
  lambda: eps
  u0: x^2/2
  u1: x^2/2 + 0.1*x
  coupling: 2*exp(-10*(x - 0.9)^2) + 5*exp(-40*(x + 0.5)^2)
initial: {kind: gaussian, q0: -1, p0: 0.5}
space: {kind: grid, min: -pi, max: pi, points: 8/eps}
bath: {kind: white}
time: {end: 10, step: 0.0125, outputs: 51}

stages:
  noise: {kind: noise, seed: 1}

  # The paper's reading. Its histograms weigh trajectories equally, so the `low-ess` warning does not
  # affect them. The `boundary` warning is of the paper's own domain.
  paper:
    {kind: ensemble, noise: noise, equation: markovian, trajectories: 4000, bath: {convention: paper}, expect: [boundary]}
  paper_stats: {kind: statistics, of: paper, expect: [low-ess]}

  # The physical ensemble keeps its norm, and its mean obeys the Lindblad equation.
  sse: {kind: ensemble, noise: noise, equation: markovian, trajectories: 4000}
  stats: {kind: statistics, of: sse}
  qme: {kind: master, equation: lindblad, time: {step: 0.02}}
  check: {kind: comparison, of: stats, against: qme, require: true}

  fig5:
    kind: figure
    columns: 2
    panels:
      - kind: histogram
        of: &histograms
          - {stage: paper_stats, estimator: unweighted, label: paper's reading, color: 1}
          - {stage: stats, label: physical, color: 0}
        observable: P0
        x: {label: R at t = 10}
      - {kind: histogram, of: *histograms, observable: X, x: {label: X at t = 10}}
      - kind: series
        of: &means
          - {stage: stats, label: physical SSE, color: 0}
          - {stage: qme, label: Lindblad, style: dashed, color: 2}
        observable: P0
        y: {label: mean of R}
      - {kind: series, of: *means, observable: X, y: {label: mean of X}}
