#include "core/worker_pool.h"

#include <algorithm>

namespace ringio {
namespace {

// The jobs of one group that the workers may have at a time.
constexpr std::size_t kGroupWidth = 64;

}  // namespace

void WorkerPool::submit(Operation& operation, Placement placement) {
  operation.holder = Holder::Pool;
  operation.ranOn = RanOn::Worker;
  active_++;
  Job& job = newJob();
  job.operation = &operation;
  job.placement = placement;
  lastJob_ = &job;
  lastOperation_ = &operation;
  lastWaits_ = placement.waits;
  job.state.store(Job::State::Queued, std::memory_order_relaxed);
  job.successor.store(nullptr, std::memory_order_relaxed);
  if (jobOf_.size() <= operation.slot) jobOf_.resize(operation.slot + std::size_t{1});
  jobOf_[operation.slot] = &job;
  if (placement.group == Placement::kNoGroup) return enqueue(job);

  Group& group = groupOf(job);
  if (placement.serial) {
    Job* last = std::exchange(group.lastSerial, &job);
    Job* none = nullptr;
    if (last == nullptr || !last->successor.compare_exchange_strong(none, &job)) enqueue(job);
  } else if (group.parallel < kGroupWidth) {
    group.parallel++;
    enqueue(job);
  } else {
    group.held.push_back(&job);
  }
}

void WorkerPool::cancel(Operation& operation) {
  Job& job = *jobOf_[operation.slot];
  Job::State queued = Job::State::Queued;
  if (!job.state.compare_exchange_strong(queued, Job::State::Withdrawn)) return workers_.interrupt(job);
  operation.result = kCancelled;
  operation.holder = Holder::Backend;
  active_--;
  withdrawn_.push_back(&operation);
}

void WorkerPool::collect(Operations& finished) {
  // First, so that a job is either taken below or announced.
  if (!wakeUpsSuppressed_) workers_.setNotifyWanted(true);
  if (active_ == 1 && hasFinished()) {
    prefetch(lastJob_);
    prefetch(lastOperation_);
  }
  const auto first = static_cast<std::ptrdiff_t>(finished.size());
  for (Job* job = workers_.finished().takeAll(); job != nullptr; job = job->finishedBefore) {
    wokeWorker_ = false;
    if (job->state.load(std::memory_order_relaxed) != Job::State::Withdrawn) {
      job->operation->holder = Holder::Backend;
      active_--;
      finished.push_back(job->operation);
    }
    retire(*job);
  }
  std::reverse(finished.begin() + first, finished.end());
  finished.insert(finished.end(), withdrawn_.begin(), withdrawn_.end());
  withdrawn_.clear();

  while (!overflow_.empty() && workers_.queue().push(*overflow_.front())) overflow_.pop_front();
  if (!workers_.queue().publish()) return;
  // A server starts a job or two for each connection of a turn. Waking a worker for each would cost more than
  // the jobs, so after the first they gather until the turn ends, or the supervisor sees that it is a long
  // one.
  if (turn_ == Turn::Quiet) {
    if (!workers_.wakeIfNeeded()) return;
    wokeWorker_ = true;
    turn_ = Turn::WokeWorker;
  } else {
    turn_ = Turn::Gathering;
    workers_.requestTick();
  }
}

void WorkerPool::endTurn() {
  if (std::exchange(turn_, Turn::Quiet) == Turn::Gathering && workers_.wakeIfNeeded()) wokeWorker_ = true;
}

// With one job, the worker's own state is left alone: reading it would take its cache line away.
bool WorkerPool::finishesSoon() const {
  if (active_ == 0 || wokeWorker_) return false;
  return active_ == 1 && lastOperation_->holder == Holder::Pool ? !lastWaits_ : workers_.answersSoon();
}

void WorkerPool::suppressWakeUps(bool suppressed) {
  wakeUpsSuppressed_ = suppressed;
  workers_.setNotifyWanted(!suppressed);
}

Job& WorkerPool::newJob() {
  if (freeJobs_.empty()) return jobs_.emplace_back();
  Job* job = freeJobs_.back();
  freeJobs_.pop_back();
  return *job;
}

WorkerPool::Group& WorkerPool::groupOf(const Job& job) {
  const auto index = static_cast<std::size_t>(job.placement.group);
  if (groups_.size() <= index) groups_.resize(index + 1);
  return groups_[index];
}

void WorkerPool::enqueue(Job& job) {
  if (!overflow_.empty() || !workers_.queue().push(job)) overflow_.push_back(&job);
}

void WorkerPool::retire(Job& job) {
  freeJobs_.push_back(&job);
  if (job.placement.group == Placement::kNoGroup) return;
  Group& group = groupOf(job);
  if (job.placement.serial) {
    if (group.lastSerial == &job) group.lastSerial = nullptr;
  } else if (group.held.empty()) {
    group.parallel--;
  } else {
    enqueue(*group.held.front());
    group.held.pop_front();
  }
}

}  // namespace ringio
