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
// A job that waits adds to the suspicion, and one that does not takes one away. A single wait is not enough
// to matter, since any call may meet a lock in the kernel.
constexpr int kSuspicionPerWait = 3;
constexpr int kMostSuspicion = 12;
// How long finished jobs may gather while more are coming, before a JavaScript thread that sleeps is woken.
// On one core, it could only take the worker's place.
constexpr auto kGathering = microseconds(60);
constexpr auto kGatheringOnOneCore = microseconds(600);
constexpr auto kThreadRetryInterval = std::chrono::milliseconds(10);

}  // namespace

// What a worker's thread keeps from one job to the next.
struct Workers::Shift {
  Worker& worker;
  Polling polling;
  Job* current = nullptr;
  Shield shield{};
  Clock::time_point now{};
  // When the first job finished of those that have not been announced.
  std::optional<Clock::time_point> gatheringSince{};
  bool lastJobWasShort = false;
};

Workers::Workers(Jobs& jobs, const PoolOptions& options) : jobs_(jobs), options_(options) {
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
bool Workers::staff() {
  const std::uint64_t queued = queue_.size();
  if (queued == 0) return false;
  const std::uint32_t awake = awake_.load();
  const std::uint32_t looking = awake % kQuick;
  const std::uint32_t quick = awake / kQuick;
  if (queued <= looking) return false;
  const bool wanted = looking == 0 && (quick == 0 || needsMoreThan(quick, queued));
  const bool called = wanted && callWorker();
  if (!called || queued > 1) watch();
  return called;
}

// One worker is called at a time, and calls the next if it leaves work behind.
bool Workers::callWorker() {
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

// The new thread sleeps until it is called.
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
    // The jobs wait for a worker that there is, as they would in libuv.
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
  worker.handle = jobs_.enterThread();
  Shift shift{worker, Polling(options_.polling)};
  shift.shield = [this, &shift] { shield(*shift.current); };
  worker.sleeper.sleep();
  worker.knownSleeps = jobs_.sleepCount().value_or(0);
  for (bool working = !worker.retiring; working;) {
    Job* job = isSurplus() ? nullptr : queue_.take();
    if (job != nullptr) {
      runInOrder(shift, job);
    } else {
      working = awaitJob(shift);
    }
  }
  jobs_.leaveThread(worker.handle);
}

// Whether a worker that is looking for a job would only take a core from those in quick jobs.
bool Workers::isSurplus() const {
  const std::uint32_t quick = awake_.load() / kQuick;
  // A quarter of the backlog that calls it keeps it, so that it is not woken for every few jobs.
  return quick > 0 && !needsMoreThan(quick, 4 * queue_.size());
}

bool Workers::needsMoreThan(std::uint32_t quick, std::uint64_t queued) const {
  const auto backlogNs = static_cast<std::int64_t>(queued) * meanJobNs_.load(std::memory_order_relaxed);
  return quick < options_.cores && backlogNs > kBacklogNs * quick;
}

// Runs a job and those that its group has chained to it. For staffing, they are one long job.
void Workers::runInOrder(Shift& shift, Job* job) {
  Worker& worker = shift.worker;
  const bool waits = job->placement.waits || suspicion_.load(std::memory_order_relaxed) >= kSuspicious;
  shift.now = Clock::now();
  const Clock::rep start = shift.now.time_since_epoch().count();
  awake_ += waits ? -kLooking : kQuick - kLooking;
  if (!waits) worker.quickSince.store(start, std::memory_order_release);
  worker.busySince.store(start, std::memory_order_relaxed);
  if (waits && std::exchange(shift.gatheringSince, std::nullopt)) announce();
  staff();
  while (true) {
    perform(shift, *job);
    Job* next = job->placement.serial ? job->successor.exchange(job) : nullptr;
    if (next == nullptr) break;
    report(shift, *job, !next->placement.waits);
    job = next;
  }
  // Before the job is reported, so that the one which follows from it finds this worker looking.
  worker.busySince.store(0, std::memory_order_relaxed);
  awake_ += worker.quickSince.exchange(0) != 0 ? kLooking - kQuick : kLooking;
  report(shift, *job, queue_.size() > 0);
}

void Workers::perform(Shift& shift, Job& job) {
  job.worker = &shift.worker;
  Job::State queued = Job::State::Queued;
  if (!job.state.compare_exchange_strong(queued, Job::State::Running)) return;
  Operation& operation = *job.operation;
  shift.current = &job;
  if (operation.isIrreversible()) shield(job);
  if (operation.has(Option::Wait)) {
    waitForLock(shift, operation);
  } else {
    jobs_.run(operation, shift.shield);
  }
  if (operation.has(Option::Text) && operation.gaveContents())
    operation.contents.prepareText(static_cast<std::size_t>(operation.result));
  // Or an interrupt that comes too late would hit the next job.
  shield(job);
  const Clock::time_point start = std::exchange(shift.now, Clock::now());
  const Clock::duration elapsed = shift.now - start;
  operation.elapsed = std::min<Clock::duration>(elapsed, std::chrono::seconds(4));
  shift.lastJobWasShort = elapsed < 2 * shift.polling.limit();
  learnFrom(shift.worker, job, elapsed);
}

// Whoever holds the lock may need a worker to let go of it, so these waits never take them all.
void Workers::waitForLock(Shift& shift, Operation& operation) {
  std::unique_lock lock(mutex_);
  bool allowed = ++lockWaits_ + kReserve / 2 <= workers_.size() - vacant_.size();
  if (Worker* spare = allowed ? nullptr : startWorker(lock)) {
    spare->idleSince = Clock::now();
    idle_.push_back(spare);
    allowed = true;
  }
  lock.unlock();
  if (allowed) {
    staff();
    jobs_.run(operation, shift.shield);
  } else {
    operation.result = jobs_.noThreadError();
  }
  lock.lock();
  lockWaits_--;
}

void Workers::learnFrom(Worker& worker, const Job& job, Clock::duration elapsed) {
  bool waited = elapsed > kLongJob;
  if (const auto sleeps = waited ? jobs_.sleepCount() : std::nullopt)
    waited = *sleeps > std::exchange(worker.knownSleeps, *sleeps);
  if (job.placement.waits || job.placement.serial) return;
  // These updates can overwrite each other, which only makes a guess a little worse.
  const int suspicion = suspicion_.load(std::memory_order_relaxed);
  if (waited)
    return suspicion_.store(std::min(suspicion + kSuspicionPerWait, kMostSuspicion),
                            std::memory_order_relaxed);
  if (suspicion > 0) suspicion_.store(suspicion - 1, std::memory_order_relaxed);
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
  jobs_.absorbInterrupts();
}

void Workers::interrupt(Job& job) {
  const std::lock_guard lock(mutex_);
  Job::State running = Job::State::Running;
  if (!job.state.compare_exchange_strong(running, Job::State::Interrupted)) return;
  interrupted_.push_back(&job);
  jobs_.interrupt(job.worker->handle);
  watch();
}

void Workers::report(Shift& shift, Job& job, bool moreToCome) {
  finished_.push(job);
  if (moreToCome && noticeWanted_.load()) {
    if (!shift.gatheringSince) shift.gatheringSince = shift.now;
    // Should the next job wait after all, the supervisor announces this one.
    if (shift.now - *shift.gatheringSince < (options_.cores > 1 ? kGathering : kGatheringOnOneCore))
      return watch();
  }
  shift.gatheringSince.reset();
  announce();
}

void Workers::announce() {
  if (noticeWanted_.load() && !finished_.empty() && noticeWanted_.exchange(false)) jobs_.notify();
}

void Workers::wantNotice(bool wanted) {
  if (noticeWanted_.load() != wanted) noticeWanted_.store(wanted);
}

bool Workers::answersSoon() const {
  const std::uint32_t awake = awake_.load(std::memory_order_relaxed);
  return awake != 0 && awake % kQuick + awake / kQuick < options_.cores;
}

// Gives false when the worker is to retire.
bool Workers::awaitJob(Shift& shift) {
  Worker& worker = shift.worker;
  if (std::exchange(shift.gatheringSince, std::nullopt)) announce();
  const bool polls = std::exchange(shift.lastJobWasShort, false) && awake_.load() == kLooking;
  if (polls && shift.polling.allowed()) {
    const auto outcome =
        shift.polling.poll([this] { return queue_.hasArrived(); }, [](auto) { return false; });
    if (outcome == Polling::Outcome::Came) return true;
  }
  {
    const std::lock_guard lock(mutex_);
    worker.idleSince = shift.now;
    idle_.push_back(&worker);
    awake_ -= kLooking;
    if (idle_.size() > kReserve && !std::exchange(hasSurplus_, true)) watch();
  }
  staff();
  if (!worker.retiring) worker.sleeper.sleep();
  worker.knownSleeps++;
  if (polls) shift.polling.slept(Clock::now() - shift.now);
  return !worker.retiring;
}

}  // namespace ringio
