# Lets each ear hear a little of the other side, as it would from loudspeakers.
name: Headphone crossfeed
filters:
  # Channels 2 and 3 are the copies that cross over.
  - type: mix
    matrix:
      - [1, 0]
      - [0, 1]
      - [0, 1]
      - [1, 0]
  # The head shadows the highs.
  - {type: lowpass, name: shadow, freq: 700, order: 1, channels: [2, 3]}
  # The way round the head is longer.
  - {type: delay, name: path, ms: 0.1, channels: [2, 3]}
  # Raise 0.3 and lower 0.7 for a narrower image.
  - type: mix
    matrix:
      - [0.7, 0, 0.3, 0]
      - [0, 0.7, 0, 0.3]
