# Mains hum in Europe, Africa, Australia and most of Asia.
name: 50 Hz hum
filters:
  # More harmonics take out buzz; a lower q follows a drifting mains but thins the sound.
  - {type: hum, name: hum, freq: 50, harmonics: 8, q: 30}
