#pragma once

#include <cstddef>
#include <cstdint>

#include "core/job.h"
#include "core/operation.h"

namespace ringio {

// Where an operation starts. Whatever does not finish there goes on to a worker.
enum class Route : std::uint8_t {
  // A blocking call on a thread of the pool.
  Worker,
  // A plain call on the JavaScript thread.
  Here,
  // A read on the JavaScript thread that gives up unless its bytes are in the cache.
  HereIfCached,
  // The same through the ring, with one system call for many.
  RingIfCached,
  // The ring, which starts the device's work and returns.
  Ring,
  // The ring, which is told to leave it all to a thread of the kernel's.
  RingWorker,
  // The ring that waits for pipes and sockets.
  StreamRing,
  // A transfer that does not wait, made when `epoll` says that the descriptor is ready.
  WhenReady,
};

// What the choice depends on, besides the operation.
struct Circumstances {
  bool hasRing = false;
  bool hasStreamRing = false;
  bool hasNoWait = false;
  // The file's reads have all come from the cache of late.
  bool cached = false;
  std::size_t batchSize = 1;
};

// The one place that decides. `docs/architecture.md` has the same as a table.
Route routeOf(const Operation& operation, const Circumstances& given);

// Whether a read is of the kind that leaves the pool once its file is known to be cached.
bool mayReadHere(const Operation& operation);

// How the pool has to run an operation.
Placement placementOf(const Operation& operation);

}  // namespace ringio
