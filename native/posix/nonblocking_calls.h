#pragma once

// The transfers that the JavaScript thread may make, because they ask the kernel not to wait.

#include <cstdint>

#include "core/operation.h"

namespace ringio {

// Whether this kernel's `RWF_NOWAIT` can be trusted.
bool supportsNoWait();

// Goes on from `doneBytes`. Gives true if it set the result, and false if the rest is not in the cache.
bool readIfCached(Operation& operation);

enum class Attempt : std::uint8_t {
  // The result is set.
  Done,
  // It would have had to wait. Try again when the descriptor is ready.
  NotReady,
  // This descriptor cannot be tried without the risk of blocking.
  Refused,
};

Attempt transferIfReady(Operation& operation);
// For a pipe that refuses the above, as a named one does.
Attempt readPipeIfReady(Operation& operation);

}  // namespace ringio
