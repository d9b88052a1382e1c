#pragma once

#include <cstdint>

#include "core/operation.h"

namespace ringio {

// The operations that are one call on a path, such as `MakeFolder`. Gives the result.
std::int64_t callOnName(Operation& operation);

}  // namespace ringio
