#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "core/operation.h"

namespace ringio {

struct Worker;

// What a backend knows about how an operation has to run.
struct Placement {
  static constexpr int kNoGroup = -1;

  // It is sure to wait, or likely to, so the jobs behind it get another worker at once.
  bool waits = false;
  // Jobs on one file form a group, named by a small number such as its descriptor. A group has only so many
  // workers at a time, and so never takes them all.
  int group = kNoGroup;
  // The jobs of its group that have this set run one at a time, in order.
  bool serial = false;
};

// An operation's stay in the pool. It is apart from the operation, because one that is cancelled in a queue
// is handed back at once, while the job stays until a worker comes by.
struct alignas(64) Job {
  // A cancel makes a `Queued` job `Withdrawn`, and a `Running` one `Interrupted`. It leaves a `Shielded` one
  // alone.
  enum class State : std::uint8_t { Queued, Withdrawn, Running, Interrupted, Shielded };

  Operation* operation = nullptr;
  Placement placement;
  std::atomic<State> state{State::Queued};
  // Set before it leaves `Queued`.
  Worker* worker = nullptr;
  // The next serial job of its group; the job itself once it is too late to add one.
  std::atomic<Job*> successor{nullptr};
  Job* finishedBefore = nullptr;
};

// Asks for a cache line that another core has written. Each takes about 100 ns to come, but several come at
// once.
inline void prefetch([[maybe_unused]] const void* address) {
#if defined(__GNUC__) && defined(__x86_64__)
  asm("prefetchw (%0)" : : "r"(address));
#elif defined(__GNUC__)
  __builtin_prefetch(address, 1);
#endif
}

// From the JavaScript thread to any worker, first in, first out, without a lock.
class JobQueue {
 public:
  // Gives false if it is full.
  bool push(Job& job) {
    if (ownTail_ - seenHead_ == kCapacity) seenHead_ = head_.load(std::memory_order_acquire);
    if (ownTail_ - seenHead_ == kCapacity) return false;
    slots_[ownTail_++ % kCapacity].store(&job, std::memory_order_relaxed);
    pushedLast_ = &job;
    return true;
  }

  // Lets workers see what was pushed. Gives whether there was anything.
  bool publish() {
    if (std::exchange(published_, ownTail_) == ownTail_) return false;
    lastJob_.store(pushedLast_, std::memory_order_relaxed);
    lastOperation_.store(pushedLast_->operation, std::memory_order_relaxed);
    tail_.store(ownTail_);
    return true;
  }

  Job* take() {
    for (std::uint64_t head = head_.load(); head < tail_.load();) {
      Job* job = slots_[head % kCapacity].load(std::memory_order_relaxed);
      if (head_.compare_exchange_weak(head, head + 1)) return job;
    }
    return nullptr;
  }

  // For a worker that polls, and so is likely to take the job that was published last.
  bool hasArrived() const {
    const std::uint64_t tail = tail_.load();
    if (tail == head_.load(std::memory_order_relaxed)) return false;
    prefetch(lastJob_.load(std::memory_order_relaxed));
    prefetch(lastOperation_.load(std::memory_order_relaxed));
    return true;
  }

  std::uint64_t taken() const { return head_.load(); }

  std::uint64_t size() const {
    const std::uint64_t head = head_.load();
    return tail_.load() - head;
  }

 private:
  static constexpr std::uint64_t kCapacity = 2048;

  alignas(64) std::atomic<std::uint64_t> head_{0};
  alignas(64) std::atomic<std::uint64_t> tail_{0};
  std::atomic<const Job*> lastJob_{nullptr};
  std::atomic<const Operation*> lastOperation_{nullptr};
  // The producer's own.
  alignas(64) std::uint64_t ownTail_ = 0;
  std::uint64_t published_ = 0;
  const Job* pushedLast_ = nullptr;
  std::uint64_t seenHead_ = 0;
  alignas(64) std::array<std::atomic<Job*>, kCapacity> slots_{};
};

// From any worker to the JavaScript thread, without a lock.
class FinishedJobs {
 public:
  void push(Job& job) {
    job.finishedBefore = last_.load(std::memory_order_relaxed);
    while (!last_.compare_exchange_weak(job.finishedBefore, &job)) continue;
  }

  bool empty() const { return last_.load() == nullptr; }
  // Gives the last to finish, from which `finishedBefore` leads to the others.
  Job* takeAll() { return empty() ? nullptr : last_.exchange(nullptr); }

 private:
  alignas(64) std::atomic<Job*> last_{nullptr};
};

}  // namespace ringio
