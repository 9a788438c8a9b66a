# Stereo in, four out: left woofer, right woofer, left tweeter, right tweeter.
name: Two-way crossover, two speakers
filters:
  # Each side is copied to its two drivers.
  - type: mix
    matrix:
      - [1, 0]
      - [0, 1]
      - [1, 0]
      - [0, 1]
  # Keep freq and order the same in both halves, so that they add up flat.
  - {type: lowpass, name: woofers, freq: 2000, order: 4, family: linkwitz_riley, channels: [0, 1]}
  - {type: highpass, name: tweeters, freq: 2000, order: 4, family: linkwitz_riley, channels: [2, 3]}
