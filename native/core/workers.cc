#include "core/workers.h"

#include <algorithm>
#include <system_error>
#include <utility>

namespace ringio {
namespace {

using std::chrono::microseconds;

// The backlog of quick jobs, for each worker that is awake, that is worth waking another.
constexpr std::int64_t kBacklogNs = 200'000;
// A job that took less did not wait for anything.
constexpr auto kLongJob = microseconds(50);
// A job that waits adds this to `waitScore_`, and one that does not takes one away. A single wait is not
// enough to matter, since any call may meet a lock in the kernel.
constexpr int kScorePerWait = 3;
constexpr int kMostWaitScore = 12;
// How long finished jobs may gather while more are coming, before a JavaScript thread that sleeps is woken.
// On one core, it could only take the worker's place.
constexpr auto kGathering = microseconds(60);
constexpr auto kGatheringOnOneCore = microseconds(600);
constexpr auto kThreadRetryInterval = std::chrono::milliseconds(10);

}  // namespace

// What a worker's thread keeps from one job to the next.
struct Workers::ThreadState {
  Worker& worker;
  Polling polling;
  Job* current = nullptr;
  Shield shield{};
  Clock::time_point now{};
  // When the first job finished of those that have not been announced.
  std::optional<Clock::time_point> gatheringSince{};
  bool lastJobWasShort = false;
};

Workers::Workers(JobRunner& runner, const PoolOptions& options) : runner_(runner), options_(options) {
  supervisor_ = std::thread([this] { supervise(); });
  std::unique_lock lock(mutex_);
  while (idle_.size() < kReserve) {
    Worker* worker = startWorker(lock);
    if (worker == nullptr) break;
    idle_.push_back(worker);
  }
  if (idle_.size() == kReserve) return;
  lock.unlock();
  stop();
  throw std::system_error(std::make_error_code(std::errc::resource_unavailable_try_again));
}

Workers::~Workers() {
  stop();
}

void Workers::stop() {
  stopping_ = true;
  supervisorSleeper_.wake();
  supervisor_.join();
  // A worker may be starting another at this moment, and ends only after that.
  for (bool joined = true; std::exchange(joined, false);) {
    std::unique_lock lock(mutex_);
    std::vector<std::thread> threads;
    for (Worker& worker : workers_) {
      worker.retiring = true;
      worker.sleeper.wake();
      if (worker.thread.joinable()) threads.push_back(std::move(worker.thread));
    }
    lock.unlock();
    for (std::thread& thread : threads) thread.join();
    joined = !threads.empty();
  }
}

// Whoever adds to the queue or stops looking at it calls this afterwards, so one of the two sees the other.
bool Workers::wakeIfNeeded() {
  const std::uint64_t queued = queue_.size();
  if (queued == 0) return false;
  const std::uint32_t awake = awake_.load();
  const std::uint32_t looking = awake % kQuick;
  const std::uint32_t quick = awake / kQuick;
  if (queued <= looking) return false;
  const bool wanted = looking == 0 && (quick == 0 || needsMoreThan(quick, queued));
  const bool woken = wanted && wakeWorker();
  if (!woken || queued > 1) requestTick();
  return woken;
}

// One worker is woken at a time, and wakes the next if it leaves work behind.
bool Workers::wakeWorker() {
  std::unique_lock lock(mutex_);
  if (awake_.load() % kQuick > 0 || stopping_) return false;
  if (workers_.size() - vacant_.size() - idle_.size() >= limit_) return false;
  if (idle_.empty() && Clock::now() < refusedUntil_) return false;
  awake_ += kLooking;
  Worker* worker = idle_.empty() ? startWorker(lock) : idle_.back();
  if (worker == nullptr) {
    awake_ -= kLooking;
    return false;
  }
  if (!idle_.empty() && idle_.back() == worker) idle_.pop_back();
  lock.unlock();
  worker->sleeper.wake();
  return true;
}

// A fast disk keeps the cores busy with these few. Each then finds its next job waiting, where more of them
// would have to be woken for every one.
std::size_t Workers::limitForShortWaits() const {
  return std::clamp<std::size_t>(8 * std::size_t{options_.cores}, 16, kUsualLimit);
}

// The new thread sleeps until it is woken. Gives null if the system refuses it. It lets go of `lock`
// meanwhile.
Worker* Workers::startWorker(std::unique_lock<std::mutex>& lock) {
  if (vacant_.empty()) vacant_.push_back(&workers_.emplace_back());
  Worker* worker = vacant_.back();
  vacant_.pop_back();
  worker->retiring = false;
  lock.unlock();
  std::thread thread;
  try {
    thread = std::thread([this, worker] { work(*worker); });
  } catch (const std::system_error&) {
    // The jobs wait for one of the existing workers, as they would in libuv.
  }
  lock.lock();
  if (!thread.joinable()) {
    vacant_.push_back(worker);
    refusedUntil_ = Clock::now() + kThreadRetryInterval;
    return nullptr;
  }
  worker->thread = std::move(thread);
  return worker;
}

void Workers::work(Worker& worker) {
  worker.handle = runner_.enterThread();
  ThreadState state{worker, Polling(options_.polling)};
  state.shield = [this, &state] { shield(*state.current); };
  worker.sleeper.sleep();
  worker.knownSleeps = runner_.sleepCount().value_or(0);
  for (bool working = !worker.retiring; working;) {
    Job* job = isRedundant() ? nullptr : queue_.take();
    if (job != nullptr) {
      runInOrder(state, job);
    } else {
      working = awaitJob(state);
    }
  }
  runner_.leaveThread(worker.handle);
}

// Whether a worker that is looking for a job would only take a core from those in quick jobs.
bool Workers::isRedundant() const {
  const std::uint32_t quick = awake_.load() / kQuick;
  // It stays for a quarter of the backlog that would wake it, so that it is not woken for every few jobs.
  return quick > 0 && !needsMoreThan(quick, 4 * queue_.size());
}

bool Workers::needsMoreThan(std::uint32_t quick, std::uint64_t queued) const {
  const auto backlogNs = static_cast<std::int64_t>(queued) * meanJobNs_.load(std::memory_order_relaxed);
  return quick < options_.cores && backlogNs > kBacklogNs * quick;
}

// Runs a job and those that its group has chained to it. In the count of awake workers, they are one long
// job.
void Workers::runInOrder(ThreadState& state, Job* job) {
  Worker& worker = state.worker;
  const bool waits = job->placement.waits || waitScore_.load(std::memory_order_relaxed) >= kExpectWaitsScore;
  state.now = Clock::now();
  const Clock::rep start = state.now.time_since_epoch().count();
  awake_ += waits ? -kLooking : kQuick - kLooking;
  if (!waits) worker.quickSince.store(start, std::memory_order_release);
  worker.busySince.store(start, std::memory_order_relaxed);
  if (waits && std::exchange(state.gatheringSince, std::nullopt)) notifyIfWanted();
  wakeIfNeeded();
  while (true) {
    perform(state, *job);
    Job* next = job->placement.serial ? job->successor.exchange(job) : nullptr;
    if (next == nullptr) break;
    report(state, *job, !next->placement.waits);
    job = next;
  }
  // Before the job is reported, so that the one which follows from it finds this worker looking.
  worker.busySince.store(0, std::memory_order_relaxed);
  awake_ += worker.quickSince.exchange(0) != 0 ? kLooking - kQuick : kLooking;
  report(state, *job, queue_.size() > 0);
}

void Workers::perform(ThreadState& state, Job& job) {
  job.worker = &state.worker;
  Job::State queued = Job::State::Queued;
  if (!job.state.compare_exchange_strong(queued, Job::State::Running)) return;
  Operation& operation = *job.operation;
  state.current = &job;
  if (operation.isIrreversible()) shield(job);
  if (operation.has(Option::Wait)) {
    waitForLock(state, operation);
  } else {
    runner_.run(operation, state.shield);
  }
  if (operation.has(Option::Text) && operation.gaveContents())
    operation.contents.prepareText(static_cast<std::size_t>(operation.result));
  // Every job ends behind the shield, or an interrupt that comes too late would hit the next one.
  shield(job);
  const Clock::time_point start = std::exchange(state.now, Clock::now());
  const Clock::duration elapsed = state.now - start;
  operation.elapsed = std::min<Clock::duration>(elapsed, std::chrono::seconds(4));
  state.lastJobWasShort = elapsed < 2 * state.polling.limit();
  learnFrom(state.worker, job, elapsed);
}

// Whoever holds the lock may need a worker to let go of it, so these waits never take them all.
void Workers::waitForLock(ThreadState& state, Operation& operation) {
  std::unique_lock lock(mutex_);
  bool allowed = ++lockWaits_ + kReserve / 2 <= workers_.size() - vacant_.size();
  if (Worker* spare = allowed ? nullptr : startWorker(lock)) {
    spare->idleSince = Clock::now();
    idle_.push_back(spare);
    allowed = true;
  }
  lock.unlock();
  if (allowed) {
    wakeIfNeeded();
    runner_.run(operation, state.shield);
  } else {
    operation.result = runner_.noThreadError();
  }
  lock.lock();
  lockWaits_--;
}

// Updates the two guesses about the next jobs: whether they will wait, and how long a quick one takes.
void Workers::learnFrom(Worker& worker, const Job& job, Clock::duration elapsed) {
  bool waited = elapsed > kLongJob;
  if (const auto sleeps = waited ? runner_.sleepCount() : std::nullopt)
    waited = *sleeps > std::exchange(worker.knownSleeps, *sleeps);
  if (job.placement.waits || job.placement.serial) return;
  // These updates can overwrite each other, which only makes a guess a little worse.
  const int score = waitScore_.load(std::memory_order_relaxed);
  if (waited)
    return waitScore_.store(std::min(score + kScorePerWait, kMostWaitScore), std::memory_order_relaxed);
  if (score > 0) waitScore_.store(score - 1, std::memory_order_relaxed);
  const std::int64_t mean = meanJobNs_.load(std::memory_order_relaxed);
  const std::int64_t latest = std::min(std::chrono::nanoseconds(elapsed).count(), kBacklogNs);
  meanJobNs_.store(mean + (latest - mean) / 32, std::memory_order_relaxed);
}

void Workers::shield(Job& job) {
  if (job.state.exchange(Job::State::Shielded) != Job::State::Interrupted) return;
  {
    const std::lock_guard lock(mutex_);
    std::erase(interrupted_, &job);
  }
  runner_.absorbInterrupts();
}

void Workers::interrupt(Job& job) {
  const std::lock_guard lock(mutex_);
  Job::State running = Job::State::Running;
  if (!job.state.compare_exchange_strong(running, Job::State::Interrupted)) return;
  interrupted_.push_back(&job);
  runner_.interrupt(job.worker->handle);
  requestTick();
}

// Hands a job back. While more are coming, several share one wake-up of the JavaScript thread.
void Workers::report(ThreadState& state, Job& job, bool moreToCome) {
  finished_.push(job);
  if (moreToCome && notifyWanted_.load()) {
    if (!state.gatheringSince) state.gatheringSince = state.now;
    // Should the next job wait after all, the supervisor announces this one.
    if (state.now - *state.gatheringSince < (options_.cores > 1 ? kGathering : kGatheringOnOneCore))
      return requestTick();
  }
  state.gatheringSince.reset();
  notifyIfWanted();
}

void Workers::notifyIfWanted() {
  if (notifyWanted_.load() && !finished_.empty() && notifyWanted_.exchange(false)) runner_.notify();
}

void Workers::setNotifyWanted(bool wanted) {
  if (notifyWanted_.load() != wanted) notifyWanted_.store(wanted);
}

bool Workers::answersSoon() const {
  const std::uint32_t awake = awake_.load(std::memory_order_relaxed);
  return awake != 0 && awake % kQuick + awake / kQuick < options_.cores;
}

// Gives false when the worker is to retire.
bool Workers::awaitJob(ThreadState& state) {
  Worker& worker = state.worker;
  if (std::exchange(state.gatheringSince, std::nullopt)) notifyIfWanted();
  const bool polls = std::exchange(state.lastJobWasShort, false) && awake_.load() == kLooking;
  if (polls && state.polling.allowed()) {
    const auto outcome =
        state.polling.poll([this] { return queue_.hasArrived(); }, [](auto) { return false; });
    if (outcome == Polling::Outcome::Came) return true;
  }
  {
    const std::lock_guard lock(mutex_);
    worker.idleSince = state.now;
    idle_.push_back(&worker);
    awake_ -= kLooking;
    if (idle_.size() > kReserve && !std::exchange(hasSurplus_, true)) requestTick();
  }
  wakeIfNeeded();
  if (!worker.retiring) worker.sleeper.sleep();
  worker.knownSleeps++;
  if (polls) state.polling.slept(Clock::now() - state.now);
  return !worker.retiring;
}

}  // namespace ringio
