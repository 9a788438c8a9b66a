# The sound of a landline. It works at every rate from 8 kHz up.
name: Telephone
filters:
  # The band that a telephone network carries.
  - {type: bandpass, name: line, freq: [300, 3400], order: 4}
  # The honk of a small earpiece.
  - {type: peak, name: earpiece, freq: 1500, gain_db: 4, q: 1.2}
  # Leaves room for the peak.
  - {type: gain, name: headroom, gain_db: -4}
