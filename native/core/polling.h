#pragma once

#if defined(_MSC_VER)
#include <intrin.h>
#endif

#include <algorithm>
#include <chrono>
#include <cstdint>

#include "core/operation.h"

namespace ringio {

// One thread's judgement of whether to poll for an event before it sleeps.
//
// Polling has to pay for itself. An event that comes soon earns credit, for the sleep and the wake-up that it
// saved, and a poll in vain spends it. Without credit the thread rests: it sleeps at once, until enough of
// its sleeps have been so short that a poll would have caught their events. Under sparse load or on slow
// calls none is, so it never starts again. On a busy machine they are and polling fails all the same, so each
// rest is longer than the last.
class Polling {
 public:
  enum class Outcome : std::uint8_t { Came, Missed, GaveWay };

  // A `limit` of zero never polls.
  explicit Polling(Clock::duration limit) : limit_(limit) {}

  bool allowed() const { return rest_ == 0 && limit_.count() > 0; }
  Clock::duration limit() const { return limit_; }

  // Polls until `came()`, until `mustGiveWay(now)`, or for the limit.
  template <typename Came, typename MustGiveWay>
  Outcome poll(Came came, MustGiveWay mustGiveWay) {
    constexpr int kLooksPerClockRead = 4;
    const Clock::time_point start = Clock::now();
    for (Clock::time_point now = start; now - start < limit_;) {
      if (mustGiveWay(now)) return Outcome::GaveWay;
      for (int look = 0; look < kLooksPerClockRead; look++) {
        if (came()) {
          earn(limit_ * 7 / 10 - (now - start));
          return Outcome::Came;
        }
        relax();
      }
      const Clock::time_point before = now;
      now = Clock::now();
      // Something else was given this core, so the machine has none to spare.
      if (now - before > kPreempted) earn(-kMostCredit * limit_);
    }
    if (allowed()) earn(-limit_);
    return Outcome::Missed;
  }

  // The thread slept, and waited this long in all. Waking up is part of that, hence the margin.
  void slept(Clock::duration waited) {
    if (rest_ > 0 && waited < 2 * limit_) rest_--;
  }

 private:
  // In multiples of the limit.
  static constexpr int kFirstCredit = 2;
  static constexpr int kMostCredit = 16;
  // In short sleeps.
  static constexpr std::uint32_t kShortestRest = 4;
  static constexpr std::uint32_t kLongestRest = 4096;
  // So many polls that came halve the next rest.
  static constexpr std::uint32_t kGoodRun = 1024;
  static constexpr auto kPreempted = std::chrono::microseconds(500);

  static void relax() {
#if defined(_MSC_VER) && defined(_M_X64)
    _mm_pause();
#elif defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    asm volatile("yield");
#endif
  }

  void earn(Clock::duration amount) {
    credit_ = std::min(credit_ + amount, kMostCredit * limit_);
    if (credit_.count() <= 0) {
      rest_ = nextRest_;
      nextRest_ = std::min(nextRest_ * 2, kLongestRest);
      credit_ = kFirstCredit * limit_;
      run_ = 0;
    } else if (++run_ % kGoodRun == 0) {
      nextRest_ = std::max(nextRest_ / 2, kShortestRest);
    }
  }

  Clock::duration limit_;
  Clock::duration credit_ = kFirstCredit * limit_;
  std::uint32_t rest_ = kShortestRest;
  std::uint32_t nextRest_ = 2 * kShortestRest;
  std::uint32_t run_ = 0;
};

}  // namespace ringio
