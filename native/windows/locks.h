#pragma once

#include "windows/system.h"

namespace ringio {

// `Code::Lock` and `Code::Unlock`, with the meaning of `flock`: advisory, and held at most once by a handle.
// They give the result. `lockFile` is for a thread of the pool.
std::int64_t lockFile(const Operation& operation, HANDLE file);
std::int64_t unlockFile(HANDLE file);

}  // namespace ringio
