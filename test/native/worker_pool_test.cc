// Drives the worker pool hard, for ThreadSanitizer: quick, serial and blocking jobs, with and without
// polling, and cancels that race all of them. A job that is never done or announced shows as a hang.
// scripts/test-sanitize.mjs builds and runs it.

#include "core/worker_pool.h"

#include <array>
#include <condition_variable>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <vector>

namespace {

using ringio::Code;
using ringio::Holder;
using ringio::Operation;
using ringio::Placement;
using ringio::Polling;
using std::chrono::microseconds;

constexpr int kSerialGroups = 3;
constexpr int kRounds = 20;

// What a test job does. It travels in the operation's flags.
enum Kind : std::int32_t { kQuick, kSerial, kShielded, kBlocks, kKindCount };

void require(bool holds, const char* what) {
  if (holds) return;
  std::fprintf(stderr, "failed: %s\n", what);
  std::abort();
}

// As with a signal, an interrupt that comes before the wait has begun is lost.
struct Thread {
  std::mutex mutex;
  std::condition_variable interrupted;
  std::atomic<bool> shielded{false};
};

class TestRunner final : public ringio::JobRunner {
 public:
  void run(Operation& operation, const ringio::Shield& shield) override {
    operation.result = operation.position;
    if (operation.open.flags == kSerial) {
      // Not atomic: the sanitizer reports two jobs of one group that overlap.
      std::int64_t& last = lastInGroup_[static_cast<std::size_t>(operation.fd)];
      require(operation.position > last, "serial jobs run in order");
      last = operation.position;
    } else if (operation.open.flags == kShielded) {
      std::this_thread::yield();
      shield();
      self().shielded = true;
      std::this_thread::yield();
      self().shielded = false;
    } else if (operation.open.flags == kBlocks) {
      std::unique_lock lock(self().mutex);
      blocked++;
      while (!operation.cancelled) self().interrupted.wait(lock);
      operation.result = ringio::kCancelled;
    }
  }

  std::uintptr_t enterThread() override { return reinterpret_cast<std::uintptr_t>(&self()); }
  void leaveThread(std::uintptr_t) override {}
  void interrupt(std::uintptr_t handle) override {
    auto* thread = reinterpret_cast<Thread*>(handle);
    require(!thread->shielded, "no interrupt reaches a job behind its shield");
    thread->interrupted.notify_one();
  }
  std::int64_t noThreadError() const override { return -1; }
  void notify() override { notices.wake(); }

  ringio::Sleeper notices;
  std::atomic<int> blocked{0};

 private:
  static Thread& self() {
    thread_local Thread own;
    return own;
  }

  std::array<std::int64_t, kSerialGroups> lastInGroup_{};
};

// Stands for the JavaScript thread.
class Driver {
 public:
  Driver(std::size_t slots, const ringio::PoolOptions& options) : operations(slots), pool_(jobs, options) {}

  void submit(std::size_t slot, Kind kind, Placement placement = {}) {
    Operation& operation = operations[slot];
    operation.code = Code::Read;
    operation.slot = static_cast<std::uint32_t>(slot);
    operation.open.flags = kind;
    operation.fd = placement.group;
    operation.position = ++submitted;
    operation.cancelled = false;
    pool_.submit(operation, placement);
  }

  void cancel(Operation& operation) {
    if (operation.holder == Holder::Pool && !operation.cancelled.exchange(true)) pool_.cancel(operation);
  }

  // Returns once at least one more operation has finished.
  void awaitSome(bool polls) {
    pool_.suppressWakeUps(polls);
    for (const int before = finished; collect(), finished == before;) {
      polls ? std::this_thread::yield() : void(jobs.notices.sleep());
    }
  }

  void collect() {
    ringio::Operations done;
    pool_.collect(done);
    // Now and then it is left to the supervisor, as when a callback runs for long.
    if (++collections_ % 64 != 0) pool_.endTurn();
    for (Operation* operation : done) {
      require(operation->holder == Holder::Backend, "an operation is handed back");
      const bool cancelled = operation->cancelled && operation->result == ringio::kCancelled;
      require(cancelled || operation->result == operation->position, "the result is the job's own");
      operation->holder = Holder::None;
      finished++;
    }
    require(finished <= submitted, "an operation finishes once");
  }

  std::vector<Operation> operations;
  int submitted = 0;
  int finished = 0;
  TestRunner jobs;

 private:
  int collections_ = 0;
  ringio::WorkerPool pool_;
};

void mixedJobsAllFinish(unsigned seed) {
  constexpr int kJobs = 2000;
  std::mt19937 random(seed);
  const std::size_t slots = seed % 4 == 0 ? 1 : 96;
  Driver driver(slots, {1 + seed % 3, {microseconds(seed % 2 == 0 ? 200 : 0)}});
  while (driver.finished < kJobs) {
    for (std::size_t slot = 0; slot < slots; slot++) {
      if (driver.operations[slot].holder == Holder::None && driver.submitted < kJobs) {
        const auto kind = static_cast<Kind>(random() % kKindCount);
        const int group =
            kind == kSerial || random() % 2 == 0 ? static_cast<int>(random() % kSerialGroups) : -1;
        driver.submit(slot, kind, {random() % 8 == 0, group, kind == kSerial});
      }
      if (random() % 4 == 0) driver.collect();
      if (random() % 4 == 0) driver.cancel(driver.operations[random() % slots]);
    }
    for (Operation& operation : driver.operations) {
      if (operation.open.flags == kBlocks) driver.cancel(operation);
    }
    if (driver.finished < driver.submitted) driver.awaitSome(random() % 2 == 0);
  }
}

void jobsThatBlockWithoutWarningHoldUpNoOther() {
  constexpr int kBlocking = 100;
  Driver driver(kBlocking + 2, {2, {microseconds(50)}});
  driver.submit(kBlocking, kQuick);
  for (std::size_t slot = 0; slot < kBlocking; slot++) driver.submit(slot, kBlocks);
  driver.submit(kBlocking + 1, kQuick);
  while (driver.finished < 2) driver.awaitSome(false);
  for (Operation& operation : driver.operations) driver.cancel(operation);
  while (driver.finished < driver.submitted) driver.awaitSome(false);
}

void oneGroupNeverTakesAllTheWorkers() {
  constexpr int kBlocking = 3000;
  Driver driver(kBlocking + 1, {2, {microseconds(50)}});
  for (std::size_t slot = 0; slot < kBlocking; slot++) driver.submit(slot, kBlocks, {true, 0});
  driver.submit(kBlocking, kQuick);
  driver.awaitSome(false);
  require(driver.jobs.blocked <= 64, "a group has at most 64 workers");
  for (Operation& operation : driver.operations) driver.cancel(operation);
  while (driver.finished < driver.submitted) driver.awaitSome(false);
}

void moreJobsThanTheQueueHoldsAllFinish() {
  Driver driver(10000, {2, {microseconds(50)}});
  for (std::size_t slot = 0; slot < driver.operations.size(); slot++) driver.submit(slot, kQuick);
  while (driver.finished < driver.submitted) driver.awaitSome(false);
}

// The number of sleeps of that length after which polling is allowed, or -1.
int sleepsUntilAllowed(Polling& polling, microseconds length) {
  for (int sleeps = 0; sleeps < 100000; sleeps++) {
    if (polling.allowed()) return sleeps;
    polling.slept(length);
  }
  return -1;
}

void pollingStopsWhereItDoesNotPay() {
  Polling off({microseconds(0)});
  require(sleepsUntilAllowed(off, microseconds(0)) < 0, "a limit of zero never polls");
  const ringio::PollingRules rules{microseconds(50)};
  Polling polling(rules);
  require(sleepsUntilAllowed(polling, microseconds(1000)) < 0, "sparse events never start it");
  int previous = 0;
  for (int rest = 0; rest < 3; rest++) {
    const int sleeps = sleepsUntilAllowed(polling, microseconds(10));
    require(sleeps > previous, "dense events start it, later after each failure");
    previous = sleeps;
    for (int miss = 0; miss < 2 && polling.allowed(); miss++) {
      // This machine may really be busy, and then a poll would be skipped instead of made in vain.
      rules.busyUntil->store({});
      polling.poll([] { return false; }, [](auto) { return false; });
    }
    require(!polling.allowed(), "two polls in vain stop it");
  }
}

void pollingStopsOnABusyMachine() {
  const ringio::PollingRules rules{microseconds(50)};
  Polling polling(rules);
  const Polling other(rules);
  ringio::Clock::time_point now = ringio::Clock::now();
  for (int pause = 0; pause < 10; pause++)
    polling.notePreemption(now += microseconds(200'000), microseconds(100'000));
  require(!other.isBusyAt(now), "rare pauses do not stop it");
  for (int slice = 0; slice < 5; slice++)
    polling.notePreemption(now += microseconds(6000), microseconds(3000));
  require(other.isBusyAt(now), "one thread that shares its core stops them all");
  require(!other.isBusyAt(now + std::chrono::seconds(1)), "they try again later");
}

}  // namespace

int main() {
  for (unsigned seed = 0; seed < kRounds; seed++) mixedJobsAllFinish(seed);
  jobsThatBlockWithoutWarningHoldUpNoOther();
  oneGroupNeverTakesAllTheWorkers();
  moreJobsThanTheQueueHoldsAllFinish();
  pollingStopsWhereItDoesNotPay();
  pollingStopsOnABusyMachine();
  std::printf("pool: %d passed, 0 failed\n", kRounds + 5);
}
