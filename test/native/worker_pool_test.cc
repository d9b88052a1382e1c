// Drives the worker pool hard, for ThreadSanitizer: jobs of every lane, strands, moves between lanes, and
// cancels that race all of them. scripts/test-sanitize.mjs builds and runs it.

#include "core/worker_pool.h"

#include <array>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <vector>

namespace {

using ringio::Lane;
using ringio::Operation;

constexpr std::uint32_t kSlots = 64;
constexpr int kStrands = 3;
constexpr int kRounds = 20;
constexpr int kJobsPerRound = 2000;

enum Kind : std::int32_t { kQuick, kOnStrand, kWaits, kMovesThenWaits, kKindCount };

void require(bool holds, const char* what) {
  if (holds) return;
  std::fprintf(stderr, "failed: %s\n", what);
  std::abort();
}

// As with a signal, an interrupt that comes before the wait has begun is lost.
struct Sleeper {
  std::mutex mutex;
  std::condition_variable interrupted;
};

class TestJobs final : public ringio::Jobs {
 public:
  std::optional<Lane> run(Operation& operation, Lane lane) override {
    if (operation.arg == kMovesThenWaits && lane != Lane::Waiting) return Lane::Waiting;
    // Not atomic: the sanitizer reports two jobs of one strand that overlap.
    if (operation.arg == kOnStrand) {
      std::int64_t& last = lastOnStrand_[static_cast<std::size_t>(operation.fd)];
      require(operation.position > last, "a strand runs in order");
      last = operation.position;
    }
    if (lane == Lane::Waiting) {
      std::unique_lock lock(sleeper().mutex);
      do {
        sleeper().interrupted.wait(lock);
      } while (!operation.cancelled);
    }
    operation.result = lane == Lane::Waiting ? ringio::kCancelled : operation.position;
    return std::nullopt;
  }

  std::uintptr_t enterThread() override { return reinterpret_cast<std::uintptr_t>(&sleeper()); }
  void leaveThread(std::uintptr_t) override {}
  void interrupt(std::uintptr_t thread) override {
    reinterpret_cast<Sleeper*>(thread)->interrupted.notify_one();
  }

  void notify() override {
    const std::lock_guard lock(mutex_);
    notified_ = true;
    wakeUp_.notify_one();
  }

  void awaitNotice() {
    std::unique_lock lock(mutex_);
    wakeUp_.wait(lock, [this] { return notified_; });
    notified_ = false;
  }

 private:
  static Sleeper& sleeper() {
    thread_local Sleeper own;
    return own;
  }

  std::array<std::int64_t, kStrands> lastOnStrand_{};
  std::mutex mutex_;
  std::condition_variable wakeUp_;
  bool notified_ = false;
};

class Round {
 public:
  explicit Round(unsigned seed) : random_(seed) {}

  void run() {
    while (finished_ < kJobsPerRound) {
      for (std::uint32_t slot = 0; slot < kSlots; slot++) {
        if (operations_[slot].holder == ringio::Holder::None && submitted_ < kJobsPerRound) submit(slot);
        if (random_() % 4 == 0) cancel(operations_[random_() % kSlots]);
      }
      for (Operation& operation : operations_) {
        if (operation.arg >= kWaits) cancel(operation);
      }
      jobs_.awaitNotice();
      collect();
    }
  }

 private:
  void submit(std::uint32_t slot) {
    Operation& operation = operations_[slot];
    operation.slot = slot;
    operation.arg = static_cast<std::int32_t>(random_() % kKindCount);
    operation.fd =
        operation.arg == kOnStrand ? static_cast<int>(random_() % kStrands) : ringio::WorkerPool::kNoStrand;
    operation.position = ++submitted_;
    operation.cancelled = false;
    const Lane lane = operation.arg == kWaits      ? Lane::Waiting
                      : operation.arg == kOnStrand ? Lane::Local
                                                   : static_cast<Lane>(random_() % 2);
    pool_.submit(operation, lane, operation.fd);
  }

  void cancel(Operation& operation) {
    if (operation.holder == ringio::Holder::Pool && !operation.cancelled.exchange(true))
      pool_.cancel(operation);
  }

  void collect() {
    ringio::Operations done;
    pool_.collect(done);
    for (Operation* operation : done) {
      require(operation->holder == ringio::Holder::Pool, "an operation finishes once");
      const bool cancelled = operation->cancelled && operation->result == ringio::kCancelled;
      require(cancelled || operation->result == operation->position, "the result is the job's own");
      operation->holder = ringio::Holder::None;
      finished_++;
    }
  }

  std::mt19937 random_;
  std::array<Operation, kSlots> operations_;
  int submitted_ = 0;
  int finished_ = 0;
  TestJobs jobs_;
  ringio::WorkerPool pool_{jobs_, -1};
};

}  // namespace

int main() {
  for (unsigned seed = 0; seed < kRounds; seed++) Round(seed).run();
  std::printf("pool: %d passed, 0 failed\n", kRounds);
}
