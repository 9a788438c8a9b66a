#include "engine.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "float_mode.h"

namespace rtfilter {
namespace {

bool is_aligned(const void* data) { return reinterpret_cast<uintptr_t>(data) % sizeof(double) == 0; }

}  // namespace

Engine::Engine(const Kernels& kernels, size_t channels, size_t chunk_frames, bool align_chunks)
    : kernels_(kernels), input_channels_(channels), output_channels_(channels),
      chunk_frames_(chunk_frames), align_chunks_(align_chunks), chunk_(channels * chunk_frames),
      spare_(chunk_.size()) {
  if (chunk_.empty()) throw std::invalid_argument("an engine needs channels and a chunk size");
}

void Engine::add_chain(size_t first_channel, std::vector<std::shared_ptr<Stage>> stages) {
  if (stages.empty()) return;
  const size_t width = stages.front()->width();
  for (const auto& stage : stages)
    if (stage->width() != width) throw std::invalid_argument("a chain's stages must be equally wide");
  if (width > 8 || width != next_power_of_two(width) || first_channel + width > output_channels_)
    throw std::invalid_argument("a chain must fit the channels");
  steps_.push_back({output_channels_, first_channel, std::move(stages), {}});
}

void Engine::add_mix(Doubles matrix) {
  if (matrix.empty() || matrix.size() % output_channels_)
    throw std::invalid_argument("a mix needs one column per channel");
  const size_t inputs = output_channels_;
  output_channels_ = matrix.size() / inputs;
  steps_.push_back({inputs, 0, {}, std::move(matrix)});
  chunk_.resize(std::max(chunk_.size(), output_channels_ * chunk_frames_));
  spare_.resize(chunk_.size());
}

void Engine::reset() {
  for (Step& step : steps_)
    for (auto& stage : step.stages) stage->reset();
  position_ = dither_state_ = 0;
  nonfinite_samples_.store(0, std::memory_order_relaxed);
}

void Engine::process(const void* input, Encoding input_encoding, void* output,
                     Encoding output_encoding, size_t frames, Levels* levels) {
  const FlushSubnormals flush(!steps_.empty());  // no filter at all must be bit-exact
  const size_t input_frame_bytes = input_channels_ * sample_bytes(input_encoding);
  const size_t output_frame_bytes = output_channels_ * sample_bytes(output_encoding);
  auto* from = static_cast<const char*>(input);
  auto* to = static_cast<char*>(output);

  // Chains that take each channel once can read and write float64 where it lies.
  const bool one_pass = takes_each_channel_once();
  const bool reads_directly = one_pass && input_encoding == Encoding::f64 && is_aligned(input);
  const bool writes_directly =
      one_pass && output_encoding == Encoding::f64 && is_aligned(output) && !levels && dither_step == 0;

  while (frames > 0) {
    const size_t room = align_chunks_ ? chunk_frames_ - position_ % chunk_frames_ : chunk_frames_;
    const size_t run = std::min(frames, room), samples = run * input_channels_;
    frames -= run;
    position_ += run;
    auto* source = reinterpret_cast<const double*>(from);
    if (!reads_directly || !kernels_.all_finite(source, samples)) {
      source = chunk_.data();
      if (const uint64_t bad = kernels_.decode(input_encoding, from, chunk_.data(), samples))
        nonfinite_samples_.fetch_add(bad, std::memory_order_relaxed);
    }
    from += run * input_frame_bytes;
    char* const target = std::exchange(to, to + run * output_frame_bytes);

    const size_t next_run = std::min(frames, chunk_frames_);
    Lookahead ahead{from, to, next_run * input_frame_bytes, next_run * output_frame_bytes};
    for (const Step& step : steps_) {
      if (step.stages.empty()) run_mix(step, run);
      else run_chain(step, one_pass ? source : chunk_.data(),
                     writes_directly ? reinterpret_cast<double*>(target) : chunk_.data(), run, ahead);
    }
    if (dither_step != 0) add_dither(run * output_channels_);
    if (!writes_directly) kernels_.encode(output_encoding, chunk_.data(), target, run * output_channels_, levels);
  }
}

void Engine::run_stages(const Step& step, const double* in, double* out, size_t frames, Lookahead& ahead) {
  for (const auto& stage : step.stages) stage->process_into(std::exchange(in, out), out, frames, ahead);
}

bool Engine::takes_each_channel_once() const {
  size_t next = 0;
  for (const Step& step : steps_) {
    if (step.stages.empty() || step.first_channel != next) return false;
    next += step.stages.front()->width();
  }
  return next == input_channels_;
}

void Engine::run_chain(const Step& step, const double* in, double* out, size_t frames, Lookahead& ahead) {
  const size_t width = step.stages.front()->width();
  if (width == step.channels) return run_stages(step, in, out, frames, ahead);
  kernels_.copy_columns(in + step.first_channel, step.channels, spare_.data(), width, width, frames);
  run_stages(step, spare_.data(), spare_.data(), frames, ahead);
  kernels_.copy_columns(spare_.data(), width, out + step.first_channel, step.channels, width, frames);
}

void Engine::run_mix(const Step& step, size_t frames) {
  const size_t inputs = step.channels, outputs = step.matrix.size() / inputs;
  std::fill_n(spare_.data(), frames * outputs, 0.0);
  for (size_t entry = 0; entry < step.matrix.size(); ++entry) {
    const double weight = step.matrix[entry];
    if (weight == 0) continue;
    const double* from = chunk_.data() + entry % inputs;
    double* to = spare_.data() + entry / inputs;
    for (size_t frame = 0; frame < frames; ++frame) to[frame * outputs] += weight * from[frame * inputs];
  }
  chunk_.swap(spare_);
}

// Triangular noise of two steps from peak to peak: the difference of the halves of a SplitMix64 draw.
void Engine::add_dither(size_t count) {
  const double scale = dither_step * 0x1p-32;
  for (size_t at = 0; at < count; ++at) {
    uint64_t bits = dither_state_ += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    bits ^= bits >> 31;
    chunk_[at] += double(int64_t(bits >> 32) - int64_t(bits & 0xffffffff)) * scale;
  }
}

}  // namespace rtfilter
