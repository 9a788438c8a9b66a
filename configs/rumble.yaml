# Takes out turntable rumble, wind and footsteps, and leaves the bass of music alone.
name: Rumble
filters:
  # 24 dB per octave. For speech, raise freq to 80.
  - {type: highpass, name: rumble, freq: 30, order: 4}
