#pragma once

#include <cstdint>

#include "core/operation.h"
#include "core/workers.h"
#include "posix/mounts.h"

namespace ringio {

// The whole-file operations, each one job of blocking calls. They give the result.

// `ReadFile` and `Fetch`.
std::int64_t readWholeFile(Operation& operation, Mounts& mounts);
std::int64_t writeWholeFile(Operation& operation, const Shield& shield);
std::int64_t writeAtomically(Operation& operation, const Shield& shield);

}  // namespace ringio
