#pragma once

#ifdef __linux__
#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <ctime>
#else
#include <condition_variable>
#include <mutex>
#endif

#include <chrono>
#include <optional>

namespace ringio {

// Where one thread sleeps until another wakes it. A wake-up that comes first is not lost.
class Sleeper {
 public:
  using Timeout = std::optional<std::chrono::nanoseconds>;

#ifdef __linux__
  // A bare futex, since glibc's condition variable makes one more system call after each wake-up.
  void wake() {
    if (state_.exchange(kWoken) == kAsleep) ::syscall(SYS_futex, &state_, FUTEX_WAKE_PRIVATE, 1);
  }

  // Gives whether it was woken. Without a timeout, it always was.
  bool sleep(Timeout timeout = {}) {
    constexpr long kSecond = 1'000'000'000;
    const auto nanoseconds = timeout.value_or(std::chrono::nanoseconds(0)).count();
    const timespec limit{nanoseconds / kSecond, nanoseconds % kSecond};
    while (state_.exchange(kAsleep) != kWoken) {
      ::syscall(SYS_futex, &state_, FUTEX_WAIT_PRIVATE, kAsleep, timeout ? &limit : nullptr);
      if (timeout) return state_.exchange(kAwake) == kWoken;
    }
    state_.exchange(kAwake);
    return true;
  }

 private:
  static constexpr int kAwake = 0;
  static constexpr int kAsleep = 1;
  static constexpr int kWoken = 2;

  std::atomic<int> state_{kAwake};
#else
  void wake() {
    {
      const std::lock_guard lock(mutex_);
      woken_ = true;
    }
    changed_.notify_one();
  }

  bool sleep(Timeout timeout = {}) {
    std::unique_lock lock(mutex_);
    const auto woken = [this] { return woken_; };
    if (!timeout) changed_.wait(lock, woken);
    if (timeout && !changed_.wait_for(lock, *timeout, woken)) return false;
    woken_ = false;
    return true;
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  bool woken_ = false;
#endif
};

}  // namespace ringio
