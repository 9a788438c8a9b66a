name: Which order is enough against hum?
description: >-
  A high-pass just under the voice, on speech with hum and rumble. The SNR gain grows with the order
  until the 50 Hz hum is gone, and then stalls, because the harmonics lie in the pass band. Only the
  notches reach those. With them, order 4 takes out the rumble and more adds almost nothing.
spec:
  filters:
    - {type: highpass, name: cut, freq: 80, order: 2}
    - {type: hum, name: notches, freq: 50, harmonics: 4}
inputs:
  - {file: ../../samples/speech-noisy.wav, reference: ../../samples/speech-clean.wav}
sweep:
  filters.notches.enabled: [false, true]
  filters.cut.order: [1, 2, 4, 8, 16]
