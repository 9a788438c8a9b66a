# The inputs are in WAV order: L, R, C, LFE, rear L, rear R.
name: 5.1 to stereo
filters:
  # Centre and rears come in at -3 dB, LFE is left out, and each row sums to 1 so it cannot clip.
  - type: mix
    matrix:
      - [0.4142, 0, 0.2929, 0, 0.2929, 0]
      - [0, 0.4142, 0.2929, 0, 0, 0.2929]
