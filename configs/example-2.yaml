# H(z) comes out as (z^2 + 10.9z - 5.34) / (z^2 - 1.1z + 0.46): rtfilter inspect example-2
name: "Worked example 2: from matrices"
filters:
  # s[n+1] = A s[n] + B x[n] and y[n] = C s[n] + D x[n].
  - {type: state_space, A: [[0.5, 0.8], [-0.2, 0.6]], B: [2, -2], C: [1, -5], D: 1}
