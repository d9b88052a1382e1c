#include "posix/route.h"

#include "posix/mounts.h"

namespace ringio {
namespace {

// For fewer, a system call each costs no more than the ring does.
constexpr std::size_t kReadsWorthRing = 3;

}  // namespace

// The rule: the JavaScript thread makes a call only where the kernel will not wait in it, and that is faster
// than the hand-off to a worker.
Route routeOf(const Operation& operation, const Circumstances& given) {
  const bool transfers = operation.reads() || operation.writes();

  // Any path may lead to a slow mount, and any call on one may wait, `poll` included.
  if (operation.fd < 0 || operation.is(Trait::Remote)) return Route::Worker;

  if (transfers && operation.is(Trait::Stream)) {
    // Terminals and devices can block inside `io_uring_enter`.
    const bool pipeOrSocket = operation.is(Trait::Pipe) || operation.is(Trait::Socket);
    return given.hasStreamRing && pipeOrSocket && operation.position < 0 ? Route::StreamRing
                                                                         : Route::WhenReady;
  }

  // overlayfs waits for its layers, and tmpfs for the inode's lock and for swap.
  if (!operation.is(kPlainDiskTrait)) return Route::Worker;

  // These file systems keep the status of an open file in memory.
  if (operation.code == Code::Stat) return Route::Here;

  // A close may free a whole file, and the system's position has a lock that another process may hold.
  if (!transfers || operation.position < 0) return Route::Worker;

  // A flush is waited for inside `io_uring_enter`. And on XFS the ring may make two writes of one append.
  if (operation.writes() && (operation.is(kSynchronousTrait) || operation.is(Trait::Append)))
    return Route::Worker;

  if (operation.is(Trait::Direct)) {
    if (!given.hasRing) return Route::Worker;
    // Pinning the pages of a large one takes milliseconds.
    return operation.length <= kInlineTransferBytes ? Route::Ring : Route::RingWorker;
  }

  // The ring hands a buffered write to a thread of its own, which is slower than ours.
  if (operation.writes()) return Route::Worker;

  // A read that misses starts the disk's work, and waits for room in the device's queue, `RWF_NOWAIT` or not.
  if (!mayReadHere(operation) || !given.cached || !given.hasNoWait) return Route::Worker;
  return given.hasRing && given.batchSize >= kReadsWorthRing ? Route::RingIfCached : Route::HereIfCached;
}

// Into fresh memory, the page faults of a larger read could take milliseconds.
bool mayReadHere(const Operation& operation) {
  return operation.reads() && operation.is(kPlainDiskTrait) && !operation.is(Trait::Direct) &&
         operation.position >= 0 && operation.length <= kInlineTransferBytes;
}

Placement placementOf(const Operation& operation) {
  const bool transfers = operation.reads() || operation.writes();
  const bool flushes = operation.code == Code::Sync || operation.code == Code::AtomicWrite ||
                       operation.has(Option::Flush) ||
                       (operation.writes() && operation.is(kSynchronousTrait));
  const bool waits = flushes || operation.has(Option::Wait) || operation.is(Trait::Remote) ||
                     (transfers && (operation.is(Trait::Direct) || operation.is(Trait::Stream)));
  if (!operation.is(Trait::Disk) || operation.code == Code::Close) return {waits};
  // Buffered writes to one file take its lock, so more threads would only contend.
  return {waits, operation.fd, operation.writes() && !waits};
}

}  // namespace ringio
