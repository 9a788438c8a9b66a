name: Which structure survives short coefficients?
description: >-
  A sixth-order low-pass at 300 Hz has its poles crowded near z = 1. In one polynomial (Type I and
  II) every coefficient moves every pole, and even 32 bits are too few. A cascade rounds two poles at
  a time. A decoupled mode stores its pole's own coordinates, so it moves least.
spec:
  sample_rate: 48000
  filters:
    - {type: lowpass, freq: 300, order: 6}
inputs:
  - {signal: pink, seconds: 1}
sweep:
  realization: [type1, type2, cascade, decoupled]
  coefficient_bits: [8, 12, 16, 24, 32, 40]
