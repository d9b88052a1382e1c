#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>

#include "windows/system.h"

namespace ringio {

// One thread of the worker pool, and the way to end the call that it is blocked in. Only calls that ask for
// it are interrupted: a disk write that is cut short does not say how much it wrote.
class PoolThread {
 public:
  // Stands for the calling thread until it is destroyed.
  PoolThread();
  static PoolThread& current();

  // Runs `call`. Until it returns, each interrupt calls `end` from another thread.
  template <typename Call>
  auto interruptibly(Call call, const std::function<void()>& end) {
    arm(&end);
    const auto result = call();
    arm(nullptr);
    return result;
  }

  // Runs a synchronous call that gives a count or an error number, and gives `kCancelled` if it was cut
  // short.
  std::int64_t untilCancelled(const Operation& operation, const std::function<std::int64_t()>& call);
  // Sleeps, and gives false as soon as the operation is cancelled.
  bool pause(const Operation& operation, std::chrono::milliseconds duration);
  // For waiting on an overlapped call. Null if the system had none to give.
  HANDLE event() const { return event_.get(); }

  // These two are for other threads.
  void interrupt();
  void cancelSynchronousIo() const;

 private:
  void arm(const std::function<void()>* end);

  UniqueHandle thread_;
  UniqueHandle event_;
  std::mutex mutex_;
  std::condition_variable interrupted_;
  const std::function<void()>* end_ = nullptr;
};

}  // namespace ringio
