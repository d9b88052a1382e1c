#pragma once

#if defined(_MSC_VER)
#include <intrin.h>
#endif

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <memory>
#include <utility>

#include "core/operation.h"

namespace ringio {

// What the threads of one engine share.
struct PollingRules {
  // The longest that a thread polls before it sleeps. With zero, none does.
  Clock::duration limit{};
  // Until then the machine counts as busy, and none polls.
  std::shared_ptr<std::atomic<Clock::time_point>> busyUntil =
      std::make_shared<std::atomic<Clock::time_point>>();
};

// One thread's judgement of whether to poll for an event before it sleeps.
//
// Polling has to pay for itself. An event that comes soon earns credit, for the sleep and the wake-up that it
// saved, and a poll in vain spends it. Without credit the thread rests: it sleeps at once, until enough of
// its sleeps have been so short that a poll would have caught their events. Under sparse load or on slow
// calls none is, so it never starts again. Where they are and polling fails all the same, each rest is longer
// than the last.
//
// A thread that keeps losing its core in the middle of a poll is on a busy machine, and then no thread of its
// engine polls for a while.
class Polling {
 public:
  enum class Outcome : std::uint8_t { Came, Missed, GaveWay };

  explicit Polling(const PollingRules& rules) : limit_(rules.limit), busyUntil_(rules.busyUntil) {}

  bool allowed() const { return rest_ == 0 && limit_.count() > 0; }
  bool isBusyAt(Clock::time_point now) const { return now < busyUntil_->load(std::memory_order_relaxed); }
  Clock::duration limit() const { return limit_; }

  // Polls until `came()`, until `mustGiveWay(now)`, or for the limit.
  template <typename Came, typename MustGiveWay>
  Outcome poll(Came came, MustGiveWay mustGiveWay) {
    constexpr int kLooksPerClockRead = 4;
    const Clock::time_point start = Clock::now();
    if (isBusyAt(start)) return Outcome::Missed;
    for (Clock::time_point now = start; now - start < limit_;) {
      if (mustGiveWay(now)) return Outcome::GaveWay;
      bool here = came();
      for (int look = 1; look < kLooksPerClockRead && !here; look++) {
        relax();
        here = came();
      }
      const Clock::time_point before = std::exchange(now, Clock::now());
      if (now - before > kPreempted) notePreemption(now, now - before);
      if (!here) continue;
      // An event that came in the last part of the limit cost more than it saved.
      earn(limit_ * 7 / 10 - (before - start));
      return Outcome::Came;
    }
    earn(-limit_);
    return Outcome::Missed;
  }

  // Something else had this thread's core for that long, until `now`.
  void notePreemption(Clock::time_point now, Clock::duration lost) {
    if (now - windowStart_ > kWindow) {
      windowStart_ = now;
      lost_ = {};
    }
    // One long pause, as for a collection or a debugger, says nothing of the machine.
    lost_ += std::min<Clock::duration>(lost, kWindow / 16);
    if (lost_ > kWindow / 5) busyUntil_->store(now + kBusyPause, std::memory_order_relaxed);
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
  static constexpr auto kBusyPause = std::chrono::milliseconds(500);
  static constexpr auto kWindow = std::chrono::microseconds(50'000);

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
  std::shared_ptr<std::atomic<Clock::time_point>> busyUntil_;
  Clock::duration credit_ = kFirstCredit * limit_;
  std::uint32_t rest_ = kShortestRest;
  std::uint32_t nextRest_ = 2 * kShortestRest;
  std::uint32_t run_ = 0;
  Clock::time_point windowStart_;
  Clock::duration lost_{};
};

}  // namespace ringio
