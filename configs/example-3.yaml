# H(z) = (2z^2 - z + 2) / (z^2 - 0.81). See it decoupled: rtfilter inspect example-3
name: "Worked example 3: two real modes"
filters:
  # The poles at 0.9 and -0.9 each become one independent state.
  - {type: transfer_function, num: [2, -1, 2], den: [1, 0, -0.81]}
