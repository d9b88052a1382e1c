#pragma once

#include <cstdint>

#include "core/operation.h"
#include "core/worker_pool.h"
#include "posix/mounts.h"

namespace ringio {

// The whole-file operations as blocking calls. They give the result.

// `ReadFile` and `Fetch`. With `fd` set, the file is a FIFO that an attempt on the JavaScript thread has
// opened.
std::int64_t readWholeFile(Operation& operation, Mounts& mounts);
std::int64_t writeWholeFile(Operation& operation, Lane lane, Mounts& mounts);

}  // namespace ringio
