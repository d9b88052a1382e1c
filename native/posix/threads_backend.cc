#include "posix/threads_backend.h"

#include <poll.h>
#include <pthread.h>
#include <sys/resource.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstring>

#include "posix/blocking_calls.h"
#include "posix/pages.h"

namespace ringio {
namespace {

// The scheduler bounds a batch too, but cannot know how many streams become ready at once.
constexpr std::size_t kMaxStreamedBytes = 4 * kInlineBytes;
// A write to a pipe that took less found its reader keeping up.
constexpr auto kPromptWrite = std::chrono::milliseconds(1);

// A signal is the only way to end a blocked `open`, `flock` or terminal write. Node offers no real-time
// signal to programs, so this one is free. Elsewhere SIGURG serves, which is ignored by default.
int interruptSignal() {
#ifdef SIGRTMAX
  return SIGRTMAX - 3;
#else
  return SIGURG;
#endif
}

// On first need only. Without SA_RESTART, so that the blocked call returns.
void handleInterruptSignal() {
  struct sigaction action = {};
  action.sa_handler = [](int) {};
  ::sigaction(interruptSignal(), &action, nullptr);
}

}  // namespace

std::unique_ptr<ThreadsBackend> ThreadsBackend::create(const BackendOptions& options, std::string& reason) {
  auto backend = std::make_unique<ThreadsBackend>(options);
  if (backend->notifier_.fd() < 0) {
    reason = "no descriptor is left for the engine; raise the limit with `ulimit -n`";
    return nullptr;
  }
  return backend;
}

void ThreadsBackend::attach(Loop& loop) const {
  loop.watch(notifier_.fd());
  if (readiness_.fd() >= 0) loop.watch(readiness_.fd());
}

ThreadsBackend::ThreadsBackend(const BackendOptions& options)
    : hasNoWait_(!options.masks("nowait") && supportsNoWait()), pool_(*this, options.pool) {}

void ThreadsBackend::start(const Operations& batch) {
  for (Operation* operation : batch) startOn(choose(*operation, {.batchSize = batch.size()}), *operation);
}

Route ThreadsBackend::choose(const Operation& operation, Circumstances given) {
  given.hasNoWait = hasNoWait_;
  given.cached = operation.reads() && cacheHistoryOf(operation.fd).cached();
  return routeOf(operation, given);
}

void ThreadsBackend::startOn(Route route, Operation& operation) {
  switch (route) {
    case Route::Here:
      // Only a `Stat` comes here, which needs no shield.
      run(operation, {});
      return finished_.push_back(&operation);
    case Route::HereIfCached:
    case Route::RingIfCached:
      if (readHere(operation)) return finished_.push_back(&operation);
      break;
    case Route::WhenReady:
    case Route::StreamRing:
      return startOnStream(operation, false);
    case Route::Worker:
    case Route::Ring:
    case Route::RingWorker:
      break;
  }
  pool_.submit(operation, placementOf(operation));
}

// The table is as long as the highest number, which `src/callbacks` limits for the numbers that a program
// gives.
ThreadsBackend::History& ThreadsBackend::historyOf(int fd) {
  const auto index = static_cast<std::size_t>(fd);
  if (histories_.size() <= index) histories_.resize(index + 1);
  return histories_[index];
}

bool ThreadsBackend::readHere(Operation& operation) {
  const Clock::time_point start = Clock::now();
  const bool done = readIfCached(operation);
  CacheHistory& history = cacheHistoryOf(operation.fd);
  done && !CacheHistory::tookTooLong(Clock::now() - start, operation.length) ? history.hit() : history.miss();
  return done;
}

Attempt ThreadsBackend::attemptOnStream(Operation& operation) {
  // A terminal would block in spite of `RWF_NOWAIT`.
  if (!hasNoWait_ || operation.is(Trait::Terminal) || operation.length > kInlineBytes ||
      streamedBytes_ > kMaxStreamedBytes) {
    return Attempt::Refused;
  }
  bool& refuses = historyOf(operation.fd).refusesNoWait;
  Attempt attempt = refuses ? Attempt::Refused : transferIfReady(operation);
  refuses = attempt == Attempt::Refused;
  if (refuses) attempt = readPipeIfReady(operation);
  if (attempt == Attempt::Done && operation.result > 0)
    streamedBytes_ += static_cast<std::size_t>(operation.result);
  return attempt;
}

void ThreadsBackend::startOnStream(Operation& operation, bool ready) {
  const Attempt attempt = attemptOnStream(operation);
  if (attempt == Attempt::Done) return finished_.push_back(&operation);
  // A write that needs a worker anyway does not wait to be ready first, while its reader is keeping up.
  if (attempt == Attempt::Refused && operation.writes())
    ready |= std::exchange(historyOf(operation.fd).drains, false);
  if ((!ready || attempt == Attempt::NotReady) && readiness_.park(operation)) return;
  // Being ready is no promise: another reader may win the race, and a write may be larger than the room.
  pool_.submit(operation, placementOf(operation));
}

void ThreadsBackend::cancel(Operation& operation) {
  if (operation.holder == Holder::Pool) return pool_.cancel(operation);
  if (operation.holder != Holder::Readiness) return;
  readiness_.remove(operation);
  operation.result = kCancelled;
  finished_.push_back(&operation);
}

void ThreadsBackend::reap(Operations& finished, bool woken) {
  if (woken) {
    notifier_.clear();
    readiness_.takeReady(ready_);
    for (Operation* operation : ready_) startOnStream(*operation, true);
    ready_.clear();
  }
  streamedBytes_ = 0;
  finished.insert(finished.end(), finished_.begin(), finished_.end());
  finished_.clear();

  const std::size_t first = finished.size();
  pool_.collect(finished);
  for (std::size_t index = first; index < finished.size(); index++) takeBack(*finished[index]);
}

// Learns from an operation that was on the pool.
void ThreadsBackend::takeBack(Operation& operation) {
  if (mayReadHere(operation)) cacheHistoryOf(operation.fd).noteOnWorker(operation);
  if (operation.writes() && operation.is(Trait::Pipe))
    historyOf(operation.fd).drains = operation.elapsed < kPromptWrite;
  // What the JavaScript thread had read from the cache counts, whatever became of the rest.
  if (operation.code == Code::Read && operation.doneBytes > 0)
    operation.result =
        static_cast<std::int64_t>(operation.doneBytes) + std::max<std::int64_t>(operation.result, 0);
  // The number has come to mean another file.
  if (operation.gaveDescriptor()) historyOf(static_cast<int>(operation.result)) = {};
  if (operation.code == Code::Describe && operation.result == 0) historyOf(operation.fd) = {};
}

void ThreadsBackend::wait() {
  std::array<pollfd, 2> sources{{{notifier_.fd(), POLLIN, 0}, {readiness_.fd(), POLLIN, 0}}};
  ::poll(sources.data(), sources.size(), -1);
}

void ThreadsBackend::describe(Operation& operation) {
  operation.result = describeDescriptor(operation, Freshness::Cached, mounts_);
}

void ThreadsBackend::closeAbandoned(int fd) {
  closeDescriptor(fd, false);
}

void ThreadsBackend::run(Operation& operation, const Shield& shield) {
  mapPagesFor(operation);
  operation.result = runBlocking(operation, shield, mounts_);
}

std::uintptr_t ThreadsBackend::enterThread() {
  // The program's signals go to its own threads. With SIGTTIN and SIGTTOU blocked, a background job that
  // touches its terminal would get EIO instead of being stopped.
  sigset_t blocked;
  sigfillset(&blocked);
  for (const int kept : {interruptSignal(), SIGTTIN, SIGTTOU, SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGSYS}) {
    sigdelset(&blocked, kept);
  }
  ::pthread_sigmask(SIG_SETMASK, &blocked, nullptr);
#ifdef __linux__
  ::pthread_setname_np(::pthread_self(), "ringio");
#endif
  static_assert(sizeof(pthread_t) <= sizeof(std::uintptr_t));
  const pthread_t self = ::pthread_self();
  std::uintptr_t handle = 0;
  std::memcpy(&handle, &self, sizeof self);
  return handle;
}

void ThreadsBackend::interrupt(std::uintptr_t thread) {
  handleInterruptSignal();
  pthread_t target{};
  std::memcpy(&target, &thread, sizeof target);
  ::pthread_kill(target, interruptSignal());
}

// A signal that is pending is delivered on the way back from any system call.
void ThreadsBackend::absorbInterrupts() {
  sigset_t pending;
  ::sigpending(&pending);
}

std::optional<std::uint64_t> ThreadsBackend::sleepCount() {
#ifdef RUSAGE_THREAD
  if (rusage usage{}; ::getrusage(RUSAGE_THREAD, &usage) == 0) return usage.ru_nvcsw;
#endif
  return std::nullopt;
}

}  // namespace ringio
