#pragma once

#include <cstddef>
#include <deque>
#include <list>
#include <vector>

#include "core/job.h"
#include "core/operation.h"
#include "core/workers.h"

namespace ringio {

// The JavaScript thread's side of the pool: it turns operations into jobs, and takes them back. No method
// blocks.
class WorkerPool {
 public:
  // Throws `std::system_error` if the system refuses the first threads.
  WorkerPool(JobRunner& runner, const PoolOptions& options) : workers_(runner, options) {}

  // Workers see it after the next `collect`.
  void submit(Operation& operation, Placement placement);
  // The operation's `cancelled` must be set.
  void cancel(Operation& operation);
  // Ends a batch, and appends what has finished.
  void collect(Operations& finished);
  // The JavaScript thread has run out of callbacks.
  void endTurn();

  // While this is on, the JavaScript thread looks by itself, and `JobRunner::notify` is not called.
  void suppressWakeUps(bool suppressed);
  bool hasFinished() const { return !workers_.finished().empty(); }
  // Whether a job is likely to finish before the JavaScript thread could sleep and wake up.
  bool finishesSoon() const;

 private:
  // What this turn of the event loop has done for its jobs. See the end of `collect`.
  enum class Turn : std::uint8_t { Quiet, WokeWorker, Gathering };

  struct Group {
    Job* lastSerial = nullptr;
    std::size_t parallel = 0;
    // Those beyond the group's width, which are queued as the others finish.
    std::list<Job*> held;
  };

  Job& newJob();
  Group& groupOf(const Job& job);
  void enqueue(Job& job);
  void retire(Job& job);

  std::deque<Job> jobs_;
  std::vector<Job*> freeJobs_;
  // By slot.
  std::vector<Job*> jobOf_;
  std::vector<Group> groups_;
  // Those for which the queue had no room.
  std::deque<Job*> overflow_;
  // Cancelled before a worker took them.
  Operations withdrawn_;
  std::size_t active_ = 0;
  // Of the last submission, for the common case of one job at a time.
  const Job* lastJob_ = nullptr;
  const Operation* lastOperation_ = nullptr;
  bool lastWaits_ = false;
  Turn turn_ = Turn::Quiet;
  bool wakeUpsSuppressed_ = false;
  bool wokeWorker_ = false;
  // Last, so that its threads end before the jobs.
  Workers workers_;
};

}  // namespace ringio
