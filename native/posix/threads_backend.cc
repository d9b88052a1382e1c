#include "posix/threads_backend.h"

#include <poll.h>
#include <pthread.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstring>

#include "posix/blocking_calls.h"
#include "posix/open_how.h"

namespace ringio {
namespace {

// Fewer than this are done before a worker would have woken up.
constexpr std::size_t kInlineStats = 12;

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

Lane laneOf(const Operation& operation) {
  if (operation.code == Code::Lock && operation.has(Option::Wait)) return Lane::Waiting;
  // Closing a socket or serial line may wait for its data to leave.
  if (operation.code == Code::Close && operation.is(Trait::Stream)) return Lane::Waiting;
  const bool local = operation.is(Trait::Disk) || operation.is(Trait::Directory);
  return local && !operation.is(Trait::Remote) ? Lane::Local : Lane::Remote;
}

}  // namespace

bool takesPath(const Operation& operation) {
  return operation.fd < 0;
}

std::unique_ptr<ThreadsBackend> ThreadsBackend::create(const BackendOptions& options, std::string& reason) {
  auto backend = std::make_unique<ThreadsBackend>(options);
  if (backend->doorbell_.fd() < 0) {
    reason = "no descriptor is left for the engine; raise the limit with `ulimit -n`";
    return nullptr;
  }
  return backend;
}

void ThreadsBackend::attach(Loop& loop) const {
  loop.watch(doorbell_.fd());
  if (readiness_.fd() >= 0) loop.watch(readiness_.fd());
}

ThreadsBackend::ThreadsBackend(const BackendOptions& options)
    : probe_(options, mounts_), inline_(options, mounts_), pool_(*this, -ENOMEM) {}

void ThreadsBackend::start(Operation& operation) {
  if (operation.readsWholeFile()) return startReadFile(operation, probe_.anchorFor(operation));
  if (sharesOut(operation)) return;
  if (takesPath(operation)) return startOnPath(operation, probe_.probe(operation));
  if (operation.reads() || operation.writes()) return startTransfer(operation, false);
  if (operation.code == Code::Close || operation.code == Code::Describe) inline_.forget(operation.fd);
  if (inline_.onDescriptor(operation)) return finished_.push_back(&operation);
  pool_.submit(operation, laneOf(operation));
}

bool ThreadsBackend::sharesOut(Operation& operation) {
  if (operation.code != Code::StatPath || ++statsInBatch_ <= kInlineStats) return false;
  if (!isLocal(probe_.folderMountOf(operation))) return false;
  pool_.submit(operation, Lane::Local);
  return true;
}

void ThreadsBackend::startReadFile(Operation& operation, const Anchor& anchor) {
  if (readFileInline(operation, anchor, kResolveSameMount)) return;
  if (operation.result == -EXDEV && anchor.offset == 0 && probe_.noteCrossing(operation) &&
      readFileInline(operation, probe_.anchorFor(operation), kResolveSameMount)) {
    return;
  }
  // Only a path that leads to another mount, or starts on one that is not known, has more to tell.
  if (isLocal(anchor.mount) && operation.result != -EXDEV)
    return pool_.submit(operation, isLocal(probe_.folderMountOf(operation)) ? Lane::Local : Lane::Remote);
  startOnPath(operation, probe_.probe(operation));
}

void ThreadsBackend::startOnPath(Operation& operation, const PathFacts& facts) {
  if (inline_.onPath(operation, facts)) return finished_.push_back(&operation);
  const bool harmless = facts.foundLocal() && facts.status.isRegularOrDirectory();
  if (operation.readsWholeFile() && harmless && readFileInline(operation, {AT_FDCWD, 0, facts.mount}, 0))
    return;
  pool_.submit(operation, isLocal(facts.mount) ? Lane::Local : Lane::Remote);
}

// Gives whether the operation is taken care of.
bool ThreadsBackend::readFileInline(Operation& operation, const Anchor& anchor, std::uint64_t resolve) {
  UniqueFd fifo;
  const InlineCalls::Attempt attempt = inline_.readFile(operation, anchor, resolve, fifo);
  if (attempt == InlineCalls::Attempt::Done) finished_.push_back(&operation);
  if (attempt == InlineCalls::Attempt::NotReady) awaitWriter(operation, fifo);
  return attempt != InlineCalls::Attempt::Impossible;
}

// The operation owns the descriptor until it runs on the pool, or until `settle`.
void ThreadsBackend::awaitWriter(Operation& operation, UniqueFd& fifo) {
  operation.fd = fifo.release();
  if (!readiness_.park(operation)) pool_.submit(operation, Lane::Waiting);
}

// Tidies up after an operation that was parked or on the pool.
void ThreadsBackend::settle(Operation& operation) {
  operation.holder = Holder::Backend;
  if (operation.readsWholeFile() && operation.fd >= 0) closeDescriptor(std::exchange(operation.fd, -1));
  // What was read inline counts, whatever became of the rest.
  if (operation.code == Code::Read && operation.size > 0) {
    operation.result = operation.size + std::max<std::int64_t>(operation.result, 0);
  }
}

void ThreadsBackend::startTransfer(Operation& operation, bool ready) {
  const InlineCalls::Attempt attempt = inline_.transfer(operation);
  if (attempt == InlineCalls::Attempt::Done) return finished_.push_back(&operation);
  if (!operation.is(Trait::Stream)) {
    // Buffered writes to one file take its lock, so more threads would only contend.
    const bool serial = operation.writes() && !operation.is(Trait::Direct) && !operation.is(Trait::Remote);
    return pool_.submit(operation, laneOf(operation), serial ? operation.fd : WorkerPool::kNoStrand);
  }
  // Polling a file on a slow mount would itself block.
  const bool parks = (!ready || attempt == InlineCalls::Attempt::NotReady) && !operation.is(Trait::Remote);
  if (parks && readiness_.park(operation)) return;
  // Being ready is no promise: another reader may win the race, and a write may be larger than the room.
  pool_.submit(operation, Lane::Waiting);
}

void ThreadsBackend::cancel(Operation& operation) {
  if (operation.holder == Holder::Pool) return pool_.cancel(operation);
  if (operation.holder != Holder::Readiness) return;
  readiness_.remove(operation);
  operation.result = kCancelled;
  settle(operation);
  finished_.push_back(&operation);
}

void ThreadsBackend::reap(Operations& finished, bool woken) {
  collect(finished, woken);
  probe_.closeAnchors();
}

void ThreadsBackend::collect(Operations& finished, bool woken) {
  if (woken) {
    doorbell_.silence();
    readiness_.takeReady(ready_);
    for (Operation* operation : ready_) {
      if (operation->readsWholeFile()) {
        pool_.submit(*operation, Lane::Waiting);
      } else {
        startTransfer(*operation, true);
      }
    }
    ready_.clear();
  }
  statsInBatch_ = 0;
  inline_.endBatch();
  probe_.endBatch();
  finished.insert(finished.end(), finished_.begin(), finished_.end());
  finished_.clear();

  const std::size_t first = finished.size();
  pool_.collect(finished);
  for (std::size_t index = first; index < finished.size(); index++) settle(*finished[index]);
}

void ThreadsBackend::wait() {
  std::array<pollfd, 2> sources{{{doorbell_.fd(), POLLIN, 0}, {readiness_.fd(), POLLIN, 0}}};
  ::poll(sources.data(), sources.size(), -1);
}

void ThreadsBackend::describe(Operation& operation) {
  operation.result = describeDescriptor(operation, operation.fd, Freshness::Cached, mounts_);
}

void ThreadsBackend::closeAbandoned(int fd) {
  closeDescriptor(fd);
}

std::optional<Lane> ThreadsBackend::run(Operation& operation, Lane lane) {
  // A name in a local folder may still lead to a slow mount, which must not tie up this lane.
  if (operation.code == Code::StatPath && lane == Lane::Local) {
    const PathFacts facts = probe_.lookUp(operation.path.c_str(), !operation.has(Option::NoFollow));
    if (facts.foundLocal()) {
      facts.status.copyTo(operation);
      return std::nullopt;
    }
    if (facts.state == PathFacts::State::Found) return Lane::Remote;
  }
  return runBlocking(operation, lane, mounts_);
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

}  // namespace ringio
