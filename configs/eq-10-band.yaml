# A gentle smile curve, to copy and change. It needs audio at 44.1 kHz or more.
name: 10-band EQ
filters:
  # The gains at 31.5, 63, 125, 250, 500, 1k, 2k, 4k, 8k and 16k Hz.
  - {type: graphic_eq, name: bands, gains_db: [4, 3, 1.5, 0, -1, -1, 0, 1.5, 3, 2]}
  # Minus the largest boost, so that nothing clips.
  - {type: gain, name: headroom, gain_db: -4.5}
