# Left and right, averaged into one channel.
name: Stereo to mono
filters:
  # One row per output, one column per input.
  - {type: mix, matrix: [[0.5, 0.5]]}
