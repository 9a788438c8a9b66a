#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <vector>

namespace rtfilter {

// A queue of frames between one writing and one reading thread; neither ever waits.
class Ring {
 public:
  Ring(size_t capacity_frames, size_t channels)
      : capacity_frames_(capacity_frames), channels_(channels), samples_(capacity_frames * channels) {}

  // Each returns how many frames it moved.
  size_t write(const float* frames, size_t count) {
    const uint64_t written = written_.load(std::memory_order_relaxed);
    count = std::min<size_t>(count, capacity_frames_ - (written - read_.load(std::memory_order_acquire)));
    if (count == 0) return 0;
    const size_t at = written % capacity_frames_, run = std::min(count, capacity_frames_ - at);
    std::copy_n(frames, run * channels_, samples_.data() + at * channels_);
    std::copy_n(frames + run * channels_, (count - run) * channels_, samples_.data());
    written_.store(written + count, std::memory_order_release);
    return count;
  }

  size_t read(float* frames, size_t count) {
    const uint64_t read = read_.load(std::memory_order_relaxed);
    count = std::min<size_t>(count, written_.load(std::memory_order_acquire) - read);
    if (count == 0) return 0;
    const size_t at = read % capacity_frames_, run = std::min(count, capacity_frames_ - at);
    std::copy_n(samples_.data() + at * channels_, run * channels_, frames);
    std::copy_n(samples_.data(), (count - run) * channels_, frames + run * channels_);
    read_.store(read + count, std::memory_order_release);
    return count;
  }

  size_t queued_frames() const {
    const uint64_t read = read_.load(std::memory_order_acquire);
    return written_.load(std::memory_order_acquire) - read;
  }
  size_t capacity_frames() const { return capacity_frames_; }
  size_t channels() const { return channels_; }

 private:
  size_t capacity_frames_, channels_;
  std::vector<float> samples_;
  std::atomic<uint64_t> written_{0}, read_{0};
};

}  // namespace rtfilter
