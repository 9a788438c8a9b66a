# H(z) = (2z^2 - z + 2) / (z^2 + z + 0.9). See it decoupled: rtfilter inspect example-4
name: "Worked example 4: a rotation block"
filters:
  # The complex pair becomes a 2x2 rotation, scaled by the radius 0.9487.
  - {type: transfer_function, num: [2, -1, 2], den: [1, 1, 0.9]}
