#pragma once

#include <cstddef>

#include "kernels/kernels.h"

namespace rtfilter {

// One link of a chain. It works in place on width() interleaved channels, and only its
// constructor may allocate.
class Stage {
 public:
  virtual ~Stage() = default;
  virtual void process(double* samples, size_t frames, Lookahead& ahead) = 0;
  virtual void reset() = 0;
  virtual size_t width() const { return 1; }
};

}  // namespace rtfilter
