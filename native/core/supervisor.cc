// The part of `Workers` that runs on the supervisor's thread.

#include <algorithm>
#include <utility>

#include "core/workers.h"

namespace ringio {
namespace {

// A job that is slow without warning holds up those behind it for one or two of these.
constexpr auto kTick = std::chrono::milliseconds(1);
constexpr auto kNoLongerQuick = std::chrono::microseconds(500);
// A worker that has been in one job for this long raises the limit on threads, since more of its kind may
// follow.
constexpr std::size_t kThreadsPerStuck = 4;
constexpr auto kStuck = std::chrono::milliseconds(10);
// Beyond this, threads are added only when no job has started for so many ticks, and not for a disk that is
// merely overloaded.
constexpr std::size_t kCrowdedLimit = 1024;
constexpr int kStalledTicksLimit = 50;
constexpr auto kIdleTimeout = std::chrono::seconds(5);

}  // namespace

void Workers::requestTick() {
  if (ticking_.load() != Ticking::Requested && ticking_.exchange(Ticking::Requested) == Ticking::Off)
    supervisorSleeper_.wake();
}

void Workers::supervise() {
  const std::uintptr_t handle = runner_.enterThread();
  std::uint64_t taken = 0;
  int stalledTicks = 0;
  while (!stopping_) {
    const bool surplus = retireIdle();
    if (ticking_.load() == Ticking::Off) {
      supervisorSleeper_.sleep(surplus ? Sleeper::Timeout(kIdleTimeout / 5) : std::nullopt);
      taken = queue_.taken();
      continue;
    }
    ticking_.store(Ticking::Running);
    supervisorSleeper_.sleep(kTick);
    Ticking unrequested = Ticking::Running;
    if (!tick(taken, stalledTicks)) ticking_.compare_exchange_strong(unrequested, Ticking::Off);
  }
  runner_.leaveThread(handle);
}

// Repeats the interrupts, stops counting long jobs as quick, and sets the limit on awake workers. Gives
// whether another tick is needed.
bool Workers::tick(std::uint64_t& takenBefore, int& stalledTicks) {
  notifyIfWanted();
  const std::uint64_t taken = queue_.taken();
  const bool stalled = std::exchange(takenBefore, taken) == taken && queue_.size() > 0;
  stalledTicks = stalled ? stalledTicks + 1 : 0;

  std::unique_lock lock(mutex_);
  for (const Job* job : interrupted_) runner_.interrupt(job->worker->handle);
  const bool interrupting = !interrupted_.empty();
  const Clock::rep now = Clock::now().time_since_epoch().count();
  std::size_t slow = 0;
  std::size_t stuck = 0;
  for (Worker& worker : workers_) {
    const Clock::rep busySince = worker.busySince.load(std::memory_order_relaxed);
    const Clock::duration busyFor(busySince == 0 ? 0 : now - busySince);
    if (busyFor > kNoLongerQuick) slow++;
    if (busyFor > kStuck) stuck++;
    Clock::rep quickSince = worker.quickSince.load();
    if (quickSince == 0 || Clock::duration(now - quickSince) < kNoLongerQuick) continue;
    if (!worker.quickSince.compare_exchange_strong(quickSince, 0)) continue;
    awake_ -= kQuick;
    // The next job may well be of the same kind, and each would cost a tick.
    if (queue_.size() > 0) waitScore_.store(kExpectWaitsScore, std::memory_order_relaxed);
  }
  const std::size_t forStuck = kThreadsPerStuck * stuck;
  limit_ = (2 * slow < limitForShortWaits() ? limitForShortWaits() : kUsualLimit) +
           (stalledTicks < kStalledTicksLimit ? std::min(forStuck, kCrowdedLimit) : forStuck);
  lock.unlock();

  wakeIfNeeded();
  return interrupting || queue_.size() > 0;
}

// Ends the workers beyond the reserve that have long been idle. Gives whether others will be due later.
bool Workers::retireIdle() {
  std::unique_lock lock(mutex_);
  // The reserve has to be free for new jobs, whatever the others are stuck in.
  while (idle_.size() > kReserve && Clock::now() - idle_.front()->idleSince > kIdleTimeout) {
    Worker* worker = idle_.front();
    idle_.erase(idle_.begin());
    std::thread thread = std::move(worker->thread);
    lock.unlock();
    worker->retiring = true;
    worker->sleeper.wake();
    thread.join();
    // It may have left without taking the wake-up, which is not for the next thread in this record.
    worker->sleeper.sleep(std::chrono::nanoseconds(0));
    lock.lock();
    vacant_.push_back(worker);
  }
  hasSurplus_ = idle_.size() > kReserve;
  return hasSurplus_;
}

}  // namespace ringio
