#pragma once

#include <cstdint>

#include "core/operation.h"

namespace ringio {

// `SetTimes`, `SetFileTimes`, `CopyFile` and a write `ToTheEnd`. How times are rounded and what a copy keeps
// depend on the version of libuv, so the running Node's own calls do these.
std::int64_t callLibuv(const Operation& operation);

}  // namespace ringio
