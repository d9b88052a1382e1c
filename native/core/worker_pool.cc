#include "core/worker_pool.h"

#include <algorithm>
#include <chrono>
#include <system_error>
#include <utility>

namespace ringio {
namespace {

constexpr std::array<std::size_t, 3> kMaxWorkers = {16, 64, SIZE_MAX};
constexpr std::size_t kJobsPerWakeUp = 24;
constexpr std::size_t kSmallJobBytes = 16384;
constexpr auto kIdleTimeout = std::chrono::seconds(5);
constexpr auto kInterruptInterval = std::chrono::milliseconds(1);

}  // namespace

WorkerPool::WorkerPool(Jobs& jobs, std::int64_t noThreadError) : jobs_(jobs), noThreadError_(noThreadError) {}

WorkerPool::~WorkerPool() {
  std::unique_lock lock(mutex_);
  stopping_ = true;
  interruptsWanted_.notify_one();
  for (Crew& crew : crews_) {
    for (Worker* worker : crew.idle) worker->wakeUp.notify_one();
  }
  for (Crew& crew : crews_) workerLeft_.wait(lock, [&] { return crew.workers.empty(); });
  lock.unlock();
  if (retired_.joinable()) retired_.join();
  if (interrupter_.joinable()) interrupter_.join();
}

void WorkerPool::submit(Operation& operation, Lane lane, int strand) {
  operation.holder = Holder::Pool;
  const Job job{&operation, lane, strand};
  const std::lock_guard lock(mutex_);
  if (places_.size() <= operation.slot) places_.resize(operation.slot + std::size_t{1});
  if (strand != kNoStrand) {
    const auto [behind, first] = strands_.try_emplace(strand);
    if (!first) return enqueue(behind->second, job);
  }
  enqueue(crewOf(lane).queue, job);
  callWorker(lane);
}

void WorkerPool::cancel(Operation& operation) {
  const std::lock_guard lock(mutex_);
  const Place place = places_[operation.slot];
  if (place.queue != nullptr) {
    Job job = dequeue(*place.queue, place.job);
    // Only the job at the head of a strand has others waiting for it.
    if (place.queue != &crewOf(job.lane).queue) job.strand = kNoStrand;
    return abandon(job, kCancelled);
  }
  if (place.interruptible == nullptr) return;
  jobs_.interrupt(place.interruptible->handle);
  try {
    if (!interrupter_.joinable()) interrupter_ = std::thread([this] { interruptUntilAnswered(); });
    interrupting_ = true;
    interruptsWanted_.notify_one();
  } catch (const std::system_error&) {
    // The one interrupt that was sent has to do.
  }
}

void WorkerPool::collect(Operations& finished) {
  if (!hasFinished_.load(std::memory_order_acquire)) return;
  const std::lock_guard lock(mutex_);
  finished.insert(finished.end(), finished_.begin(), finished_.end());
  finished_.clear();
  notified_ = false;
  hasFinished_.store(false, std::memory_order_relaxed);
}

void WorkerPool::enqueue(Queue& queue, const Job& job) {
  places_[job.operation->slot] = {&queue, queue.insert(queue.end(), job), nullptr};
}

WorkerPool::Job WorkerPool::dequeue(Queue& queue, Queue::iterator job) {
  const Job taken = *job;
  places_[taken.operation->slot].queue = nullptr;
  queue.erase(job);
  return taken;
}

// One worker is called at a time, and calls the next if it leaves work behind. So a burst of short jobs is
// done by the few threads that get a core, while jobs that block fan out to as many as the lane allows.
void WorkerPool::callWorker(Lane lane) {
  Crew& crew = crewOf(lane);
  if (crew.calling || crew.queue.empty()) return;
  if (!crew.idle.empty()) {
    Worker* worker = crew.idle.back();
    crew.idle.pop_back();
    crew.calling = worker->called = true;
    worker->wakeUp.notify_one();
  } else if (crew.workers.size() < kMaxWorkers[static_cast<std::size_t>(lane)] && !startWorker(lane)) {
    // A worker of the other lanes comes back for the job in time; one that waits may never.
    if (!crew.workers.empty() && lane != Lane::Waiting) return;
    while (!crew.queue.empty()) abandon(dequeue(crew.queue, crew.queue.begin()), noThreadError_);
  }
}

bool WorkerPool::startWorker(Lane lane) {
  Crew& crew = crewOf(lane);
  const auto worker = crew.workers.emplace(crew.workers.end());
  try {
    worker->thread = std::thread([this, lane, worker] { work(lane, worker); });
  } catch (const std::system_error&) {
    crew.workers.erase(worker);
    return false;
  }
  crew.calling = true;
  return true;
}

bool WorkerPool::awaitCall(std::unique_lock<std::mutex>& lock, Crew& crew, Worker& worker) {
  crew.idle.push_back(&worker);
  worker.wakeUp.wait_for(lock, kIdleTimeout, [&] { return worker.called || stopping_; });
  if (std::exchange(worker.called, false)) return true;
  crew.idle.erase(std::find(crew.idle.begin(), crew.idle.end(), &worker));
  return false;
}

void WorkerPool::work(Lane lane, std::list<Worker>::iterator self) {
  const std::uintptr_t handle = jobs_.enterThread();
  Crew& crew = crewOf(lane);
  std::unique_lock lock(mutex_);
  self->handle = handle;
  do {
    crew.calling = false;
    while (!crew.queue.empty()) {
      const Job job = dequeue(crew.queue, crew.queue.begin());
      callWorker(lane);
      runJob(lock, *self, job);
    }
  } while (awaitCall(lock, crew, *self));

  jobs_.leaveThread(handle);
  std::thread previous = std::exchange(retired_, std::move(self->thread));
  crew.workers.erase(self);
  workerLeft_.notify_one();
  lock.unlock();
  if (previous.joinable()) previous.join();
}

void WorkerPool::runJob(std::unique_lock<std::mutex>& lock, Worker& worker, const Job& job) {
  Operation& operation = *job.operation;
  worker.running = &operation;
  if (job.lane != Lane::Local) places_[operation.slot].interruptible = &worker;
  lock.unlock();
  const std::optional<Lane> move = jobs_.run(operation, job.lane);
  lock.lock();
  worker.running = nullptr;
  places_[operation.slot].interruptible = nullptr;
  const bool moreToCome = advanceStrand(job.strand);
  if (move && !operation.cancelled) {
    enqueue(crewOf(*move).queue, {&operation, *move, kNoStrand});
    return callWorker(*move);
  }
  if (move) operation.result = kCancelled;
  if (!finish(operation, moreToCome)) return;
  // Without the lock, which the thread that this wakes is about to want.
  lock.unlock();
  jobs_.notify();
  lock.lock();
}

// Queues the next job of a strand, and gives whether there was one. The caller sees to it that a worker
// looks.
bool WorkerPool::advanceStrand(int strand) {
  if (strand == kNoStrand) return false;
  Queue& behind = strands_[strand];
  if (behind.empty()) {
    strands_.erase(strand);
    return false;
  }
  const Job next = dequeue(behind, behind.begin());
  enqueue(crewOf(next.lane).queue, next);
  return true;
}

// Gives whether the JavaScript thread has to be told. Waking it costs more than a small write, so within a
// strand that is left to a later job.
bool WorkerPool::finish(Operation& operation, bool moreToCome) {
  finished_.push_back(&operation);
  hasFinished_.store(true, std::memory_order_release);
  if (moreToCome && operation.length <= kSmallJobBytes && finished_.size() < kJobsPerWakeUp) return false;
  return !std::exchange(notified_, true);
}

// Ends a job that never ran. A worker was already due for it, and takes the next of its strand instead.
void WorkerPool::abandon(const Job& job, std::int64_t result) {
  job.operation->result = result;
  advanceStrand(job.strand);
  if (finish(*job.operation, false)) jobs_.notify();
}

bool WorkerPool::interruptCancelled() {
  bool any = false;
  for (const Lane lane : {Lane::Remote, Lane::Waiting}) {
    for (const Worker& worker : crewOf(lane).workers) {
      if (worker.running == nullptr || !worker.running->cancelled) continue;
      jobs_.interrupt(worker.handle);
      any = true;
    }
  }
  return any;
}

void WorkerPool::interruptUntilAnswered() {
  const std::uintptr_t handle = jobs_.enterThread();
  std::unique_lock lock(mutex_);
  while (!stopping_) {
    interruptsWanted_.wait(lock, [&] { return interrupting_ || stopping_; });
    interruptsWanted_.wait_for(lock, kInterruptInterval, [&] { return stopping_; });
    interrupting_ = interruptCancelled();
  }
  jobs_.leaveThread(handle);
}

}  // namespace ringio
