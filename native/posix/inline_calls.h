#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/backend.h"
#include "posix/mounts.h"
#include "posix/path_probe.h"
#include "posix/system.h"

namespace ringio {

// The operations that can be done on the JavaScript thread, because the kernel promises not to wait or has
// nothing to wait for. That saves a hop to another thread and back, which costs ten times as much as the
// call.
class InlineCalls {
 public:
  enum class Attempt : std::uint8_t {
    // The result is set.
    Done,
    // It would have had to wait. Try again when the descriptor is ready.
    NotReady,
    // It cannot be tried without the risk of blocking.
    Impossible,
  };

  InlineCalls(const BackendOptions& options, Mounts& mounts);

  // Renews the allowance of bytes and time.
  void endBatch() {
    copiedBytes_ = calls_ = 0;
    overtime_ = false;
  }
  // The number may come to mean another file.
  void forget(int fd);

  Attempt transfer(Operation& operation);
  // A whole-file read of a path that `resolve` or a probe keeps on the anchor's mount. `NotReady` leaves the
  // open `fifo`.
  Attempt readFile(Operation& operation, const Anchor& anchor, std::uint64_t resolve, UniqueFd& fifo);
  // These give whether they set the result.
  bool onDescriptor(Operation& operation);
  bool onPath(Operation& operation, const PathFacts& facts);

 private:
  // What earlier calls on a descriptor showed. A stale entry costs speed, never correctness.
  struct History {
    bool refusesNoWait = false;
    // Reads since the last one that the cache served. It may wrap.
    std::uint8_t misses = 0;
  };

  History& historyOf(int fd);
  bool afford(std::uint64_t bytes);
  Attempt readUnlessCold(Operation& operation);
  std::int64_t transferNoWait(Operation& operation);
  Attempt readCached(Operation& operation);
  Attempt readFifo(Operation& operation);
  bool open(Operation& operation);

  Mounts& mounts_;
  bool hasNoWait_;
  std::vector<History> histories_;
  std::size_t copiedBytes_ = 0;
  std::size_t calls_ = 0;
  std::chrono::steady_clock::time_point batchStart_;
  bool overtime_ = false;
};

}  // namespace ringio
