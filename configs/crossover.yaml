# Stereo in; the woofer's signal comes out on the left and the tweeter's on the right.
# The two Linkwitz-Riley halves add up to a flat response. See crossover-stereo for two speakers.
name: Two-way crossover, one speaker
filters:
  # Both drivers get the same mono sum.
  - type: mix
    matrix:
      - [0.5, 0.5]
      - [0.5, 0.5]
  - {type: lowpass, name: woofer, freq: 2000, order: 4, family: linkwitz_riley, channels: 0}
  - {type: highpass, name: tweeter, freq: 2000, order: 4, family: linkwitz_riley, channels: 1}
