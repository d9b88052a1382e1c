#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "core/job.h"
#include "core/polling.h"
#include "core/sleeper.h"

namespace ringio {

// A job calls this before a step that cannot be taken back. No interrupt reaches its thread afterwards.
using Shield = std::function<void()>;

// The blocking calls of one platform. All but `interrupt` run on the pool's threads.
class JobRunner {
 public:
  virtual ~JobRunner() = default;
  // Does the operation and sets its result.
  virtual void run(Operation& operation, const Shield& shield) = 0;
  // Prepares the calling thread, and gives what `interrupt` needs to reach it.
  virtual std::uintptr_t enterThread() = 0;
  virtual void leaveThread(std::uintptr_t thread) = 0;
  // Makes the thread's blocking call return. It may come too early, so it is repeated until the job ends.
  virtual void interrupt(std::uintptr_t thread) = 0;
  // Takes in any interrupt that is still on its way to the calling thread.
  virtual void absorbInterrupts() {}
  // How often the calling thread has slept in the kernel, where the system tells.
  virtual std::optional<std::uint64_t> sleepCount() { return std::nullopt; }
  // The result of a wait for a lock, if the system refuses a thread for it.
  virtual std::int64_t noThreadError() const = 0;
  // There is something to collect.
  virtual void notify() = 0;
};

struct PoolOptions {
  // The processors that this process may run on.
  std::uint32_t cores = 1;
  PollingRules polling;
};

struct Worker {
  std::thread thread;
  Sleeper sleeper;
  std::uintptr_t handle = 0;
  // When its job began, or zero without one. `quickSince` is cleared once that job no longer counts as quick.
  std::atomic<Clock::rep> busySince{0};
  std::atomic<Clock::rep> quickSince{0};
  std::atomic<bool> retiring{false};
  // Under the lock.
  Clock::time_point idleSince;
  // For its own thread only: the sleeps that are accounted for. A higher `sleepCount` means that a job
  // waited.
  std::uint64_t knownSleeps = 0;
};

// The pool's threads, and the rules for how many of them are awake.
//
// A worker is asleep, looking for a job, in a quick job, or in one that waits. Quick jobs are done by as few
// workers as keep up, since a wake-up costs more than ten of them. A worker in a job that waits does not
// count, so the jobs behind it get another. Nothing has to know beforehand which kind a job is: the
// supervisor, a thread that ticks only while jobs stand in line, finds those that are taking long.
class Workers {
 public:
  // Throws `std::system_error` unless the system gives the supervisor and the reserve.
  Workers(JobRunner& runner, const PoolOptions& options);
  // No job may be running, or left to run.
  ~Workers();
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;

  // For the JavaScript thread.
  JobQueue& queue() { return queue_; }
  FinishedJobs& finished() { return finished_; }
  const FinishedJobs& finished() const { return finished_; }
  // Sees to it that what is queued gets done. Gives whether a worker had to be woken. Safe from any thread.
  bool wakeIfNeeded();
  // Has the supervisor do that within a millisecond. Safe from any thread.
  void requestTick();
  // While this is on, the next job to finish calls `JobRunner::notify` and turns it off.
  void setNotifyWanted(bool wanted);
  // Whether a worker is awake for quick jobs, and a core is left over for the JavaScript thread to poll on.
  bool answersSoon() const;
  // Ends the job's blocking call, unless it is shielded or over.
  void interrupt(Job& job);

 private:
  // The supervisor's state. A request during a tick keeps it from turning itself off after that tick.
  enum class Ticking : std::uint8_t { Off, Running, Requested };
  struct ThreadState;

  // `awake_` holds two counts, so that one atomic step moves a worker between them: in its low half the
  // workers that are looking for a job, and in its high half those in a quick job. These are one of each.
  static constexpr std::uint32_t kLooking = 1;
  static constexpr std::uint32_t kQuick = 1 << 16;
  static constexpr int kExpectWaitsScore = 4;
  // Workers that never retire: as many as libuv has, so that what `node:fs` can do at the system's limit on
  // threads can be done here.
  static constexpr std::size_t kReserve = 4;
  // More are awake at once only for those that have been waiting for long.
  static constexpr std::size_t kUsualLimit = 64;

  // In workers.cc.
  bool wakeWorker();
  std::size_t limitForShortWaits() const;
  Worker* startWorker(std::unique_lock<std::mutex>& lock);
  bool needsMoreThan(std::uint32_t quick, std::uint64_t queued) const;
  bool isRedundant() const;
  void work(Worker& worker);
  void runInOrder(ThreadState& state, Job* job);
  void perform(ThreadState& state, Job& job);
  void waitForLock(ThreadState& state, Operation& operation);
  void learnFrom(Worker& worker, const Job& job, Clock::duration elapsed);
  void shield(Job& job);
  void report(ThreadState& state, Job& job, bool moreToCome);
  void notifyIfWanted();
  bool awaitJob(ThreadState& state);
  void stop();

  // In supervisor.cc.
  void supervise();
  bool tick(std::uint64_t& takenBefore, int& stalledTicks);
  bool retireIdle();

  JobRunner& runner_;
  const PoolOptions options_;
  JobQueue queue_;
  FinishedJobs finished_;
  alignas(64) std::atomic<std::uint32_t> awake_{0};
  // The mean duration of recent quick jobs.
  alignas(64) std::atomic<std::int64_t> meanJobNs_{0};
  // Rises when a job waits unexpectedly. From `kExpectWaitsScore` on, every job is treated as one that waits.
  std::atomic<int> waitScore_{0};
  alignas(64) std::atomic<bool> notifyWanted_{true};
  std::atomic<Ticking> ticking_{Ticking::Off};
  std::atomic<bool> stopping_{false};

  // Taken only to sleep, to wake and to interrupt, never to hand a job over.
  alignas(64) std::mutex mutex_;
  // Every record ever made; those without a thread are in `vacant_`. A waker may touch one after it has
  // retired.
  std::deque<Worker> workers_;
  std::vector<Worker*> vacant_;
  // The most recently idle is woken first, so that the others can retire.
  std::vector<Worker*> idle_;
  // The supervisor knows of idle workers that it has to retire.
  bool hasSurplus_ = false;
  std::size_t lockWaits_ = 0;
  // The most workers that may be awake. The supervisor sets it on each tick.
  std::size_t limit_ = limitForShortWaits();
  // After the system has refused a thread, none is asked for until then.
  Clock::time_point refusedUntil_;
  std::vector<Job*> interrupted_;
  Sleeper supervisorSleeper_;
  std::thread supervisor_;
};

}  // namespace ringio
