# Mains hum in most of the Americas, Korea and western Japan.
name: 60 Hz hum
filters:
  # More harmonics take out buzz; a lower q follows a drifting mains but thins the sound.
  - {type: hum, name: hum, freq: 60, harmonics: 8, q: 30}
