#pragma once

#include <array>
#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <list>
#include <mutex>
#include <optional>
#include <thread>
#include <unordered_map>
#include <vector>

#include "core/operation.h"

namespace ringio {

// Each lane has threads of its own, so that slow work never stands in front of fast work.
enum class Lane : std::uint8_t {
  // Short calls on local disks. They are not interrupted.
  Local,
  // Calls on a file system that is slow, or not known to be fast.
  Remote,
  // Calls that wait for another process: one thread each.
  Waiting,
};

// The blocking calls of one platform. All but `notify` run on the pool's threads.
class Jobs {
 public:
  virtual ~Jobs() = default;
  // Does the operation and sets its result, or gives the lane that it turned out to belong in.
  virtual std::optional<Lane> run(Operation& operation, Lane lane) = 0;
  // Prepares the calling thread, and gives what `interrupt` needs to reach it.
  virtual std::uintptr_t enterThread() = 0;
  virtual void leaveThread(std::uintptr_t thread) = 0;
  // Makes the thread's blocking call return. It may come too early, so the pool repeats it until the job
  // ends.
  virtual void interrupt(std::uintptr_t thread) = 0;
  // There is something to `collect`. Called once for all that finish before that.
  virtual void notify() = 0;
};

// Threads that are started as work needs them and end when idle. Its methods are for the JavaScript thread.
class WorkerPool {
 public:
  static constexpr int kNoStrand = -1;

  // `noThreadError` is the result of an operation for which the system refuses a thread.
  WorkerPool(Jobs& jobs, std::int64_t noThreadError);
  // Every operation must have been collected.
  ~WorkerPool();
  WorkerPool(const WorkerPool&) = delete;
  WorkerPool& operator=(const WorkerPool&) = delete;

  // Operations of one strand run one after another. That is for those which would only queue on a kernel
  // lock.
  void submit(Operation& operation, Lane lane, int strand = kNoStrand);
  // The operation's `cancelled` must be set.
  void cancel(Operation& operation);
  void collect(Operations& finished);

 private:
  struct Job {
    Operation* operation;
    Lane lane;
    int strand;
  };
  using Queue = std::list<Job>;

  struct Worker {
    std::thread thread;
    std::condition_variable wakeUp;
    bool called = false;
    std::uintptr_t handle = 0;
    Operation* running = nullptr;
  };

  // Where the job of a slot is queued, or the worker to interrupt for it.
  struct Place {
    Queue* queue = nullptr;
    Queue::iterator job;
    const Worker* interruptible = nullptr;
  };

  struct Crew {
    Queue queue;
    std::list<Worker> workers;
    // The most recently idle is called first, so that the others can time out.
    std::vector<Worker*> idle;
    // A worker has been called and has not yet looked at the queue.
    bool calling = false;
  };

  // All of these need the lock.
  Crew& crewOf(Lane lane) { return crews_[static_cast<std::size_t>(lane)]; }
  void enqueue(Queue& queue, const Job& job);
  Job dequeue(Queue& queue, Queue::iterator job);
  void callWorker(Lane lane);
  bool startWorker(Lane lane);
  bool awaitCall(std::unique_lock<std::mutex>& lock, Crew& crew, Worker& worker);
  void runJob(std::unique_lock<std::mutex>& lock, Worker& worker, const Job& job);
  bool advanceStrand(int strand);
  bool finish(Operation& operation, bool moreToCome);
  void abandon(const Job& job, std::int64_t result);
  bool interruptCancelled();

  void work(Lane lane, std::list<Worker>::iterator self);
  void interruptUntilAnswered();

  Jobs& jobs_;
  const std::int64_t noThreadError_;
  std::mutex mutex_;
  std::array<Crew, 3> crews_;
  std::vector<Place> places_;
  // For each strand that has a job queued or running, the jobs behind it.
  std::unordered_map<int, Queue> strands_;
  Operations finished_;
  std::atomic<bool> hasFinished_{false};
  bool notified_ = false;
  bool stopping_ = false;
  std::condition_variable workerLeft_;
  // Each thread that ends joins the one before it, and the destructor joins the last.
  std::thread retired_;
  std::thread interrupter_;
  std::condition_variable interruptsWanted_;
  bool interrupting_ = false;
};

}  // namespace ringio
