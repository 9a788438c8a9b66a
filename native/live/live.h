// The audio callback and all that it touches. Nothing it reaches allocates, frees, locks or calls
// Python. Every other method is for one control thread at a time.
#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <vector>

#include "engine.h"
#include "live/ramp.h"
#include "live/ring.h"

namespace rtfilter {

struct LiveConfig {
  double sample_rate;
  size_t device_channels;  // captured; 0 takes the input from the source ring
  size_t first_channel, input_channels, output_channels;
  size_t fade_frames, gain_ramp_frames, limiter_release_frames, meter_release_frames;
  size_t history_frames, source_frames, record_frames;
};

class Live {
 public:
  static constexpr size_t kBucketsPerOctave = 16, kTimeBuckets = 32 * kBucketsPerOctave;

  Live(const LiveConfig& config, std::shared_ptr<Engine> engine);
  ~Live();

  // A PaStreamCallback on interleaved float32; `self` is the Live.
  static int callback(const void* input, void* output, unsigned long frames, const void* time_info,
                      unsigned long status_flags, void* self) noexcept;

  // The new engine first runs unheard over the last `warm_up_frames` of input, `warm_up_speed`
  // times faster than real time, so that it is faded in with its start-up transient behind it.
  // An offer that the callback has not yet taken is replaced.
  void offer(std::shared_ptr<Engine> engine, size_t warm_up_frames, size_t warm_up_speed);
  // Frees the engine that was last faded out; no further change starts until then.
  void collect();

  const LiveConfig config;
  Ring source, record;

  // Set by the control thread.
  std::atomic<double> gain{1};
  std::atomic<bool> bypass{false}, source_ended{false};

  // Set by the callback.
  std::atomic<uint64_t> blocks{0}, frames{0}, xruns{0}, clipped{0}, nonfinite{0}, swaps{0};
  std::atomic<uint64_t> unrecorded_frames{0}, last_block_frames{0}, worst_ns{0};
  std::atomic<double> load{0};
  std::atomic<bool> silent{true};
  std::vector<std::atomic<float>> input_peaks, output_peaks;
  std::array<std::atomic<uint64_t>, kTimeBuckets> time_histogram{};  // by log2 of nanoseconds

 private:
  static constexpr size_t kRunFrames = 256;

  struct Slot {
    std::shared_ptr<Engine> engine;
    size_t warm_up_frames, warm_up_speed;
    uint64_t position;  // the next input frame it takes
    Ramp input_gain;
  };

  Slot* make_slot(std::shared_ptr<Engine> engine, size_t warm_up_frames, size_t warm_up_speed) const;
  void run(const float* input, float* output, size_t count);
  void take_input(const float* input, size_t count);
  void filter(Slot& slot, double* output, size_t count);
  void change_filter(size_t count);
  void finish(float* output, size_t count);
  void meter(std::vector<std::atomic<float>>& peaks, size_t channel, double peak, size_t count) const;
  void note_time(uint64_t elapsed_ns, size_t count);
  float* history_at(uint64_t frame) {
    return history_.data() + (frame & history_mask_) * config.input_channels;
  }

  std::atomic<Slot*> offered_{nullptr}, retired_{nullptr};
  Slot* active_;
  Slot* incoming_ = nullptr;
  uint64_t position_ = 0;  // input frames taken so far
  size_t history_mask_;
  std::vector<float> history_, from_source_, discarded_;
  Doubles engine_input_, engine_output_, wet_, faded_in_;
  Ramp fade_, dry_share_, gain_;
  double limiter_gain_ = 1;
};

}  // namespace rtfilter
