# H(z) = (2z^2 - z + 1.5) / (z^2 - 1.6z + 0.8). See it derived: rtfilter inspect example-1
name: "Worked example 1: Type II"
filters:
  # num and den are in falling powers of z.
  - {type: transfer_function, num: [2, -1, 1.5], den: [1, -1.6, 0.8]}
