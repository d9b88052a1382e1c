#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>

#include "core/operation.h"

namespace ringio {

// Whether one file's reads come from the page cache, as far as the last ones tell. No call says so beforehand
// that is cheaper than the read, so a file has to prove it on a worker, and one miss takes the proof away.
class CacheHistory {
 public:
  bool cached() const { return hits_ >= needed_; }

  // A worker made a read. One that went to a device, or started read-ahead, took longer than a copy does.
  void noteOnWorker(const Operation& read) {
    if (read.result >= 0 && read.elapsed <= copyTime(read.length)) {
      hit();
    } else {
      forget();
    }
  }
  // Starts the proof again, without making it longer as `miss` does.
  void forget() { hits_ = 0; }

  // A read came from the cache.
  void hit() { hits_ += hits_ < UINT32_MAX ? 1 : 0; }
  // A read on the JavaScript thread did not.
  void miss() {
    if (!cached()) return;
    // A file that is only partly cached has to give a longer proof each time.
    needed_ = hits_ - needed_ < kLongStay ? std::min(needed_ * 4, kLongestProof) : kShortestProof;
    hits_ = 0;
  }

  // Whether reads on the JavaScript thread took so long that they must have started read-ahead. The margin is
  // for interrupts and page faults.
  static bool tookTooLong(Clock::duration elapsed, std::uint64_t sizeBytes) {
    return elapsed > 10 * copyTime(sizeBytes);
  }

 private:
  // In hits in a row.
  static constexpr std::uint32_t kShortestProof = 32;
  static constexpr std::uint32_t kLongestProof = 32768;
  // A miss after so many hits beyond the proof is taken for chance, and the next proof is the shortest again.
  static constexpr std::uint32_t kLongStay = 4096;

  static std::chrono::nanoseconds copyTime(std::uint64_t sizeBytes) {
    return std::chrono::microseconds(20) + std::chrono::nanoseconds(sizeBytes / 2);
  }

  std::uint32_t hits_ = 0;
  std::uint32_t needed_ = kShortestProof;
};

}  // namespace ringio
