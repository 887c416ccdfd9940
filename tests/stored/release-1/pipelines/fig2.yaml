title: "Figure 2: the couplings of the three examples"

stages:
  fig2:
    kind: figure
    columns: 3
    panels:
      - &panel
        kind: function
        title: Example 1
        curves: [{value: exp(-10*(x - 0.5)^2) + exp(-40*(x + 2)^2 - 1)}]
        min: -pi
        max: pi
        y: {label: V(x)}
      - <<: *panel
        title: Example 2
        curves: [{value: 2*exp(-10*(x - 0.9)^2) + 5*exp(-40*(x + 0.5)^2)}]
      - <<: *panel
        title: Example 3
        curves: [{value: exp(-10*x^2)}]
