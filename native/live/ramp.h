#pragma once

#include <cstddef>

namespace rtfilter {

// A value that moves to each new target along an S-curve, and lands on it exactly.
class Ramp {
 public:
  Ramp(double value, size_t frames) : from_(value), to_(value), value_(value), frames_(frames), done_(frames) {}

  void aim(double target) {
    if (target == to_) return;
    from_ = value_;
    to_ = target;
    done_ = 0;
  }

  double next() {
    if (settled()) return value_ = to_;
    const double share = double(++done_) / double(frames_);
    return value_ = settled() ? to_ : from_ + (to_ - from_) * share * share * (3 - 2 * share);
  }

  bool settled() const { return done_ >= frames_; }
  bool rests_at(double value) const { return settled() && to_ == value; }

 private:
  double from_, to_, value_;
  size_t frames_, done_;
};

}  // namespace rtfilter
