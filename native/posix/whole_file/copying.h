#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <functional>

#include "core/operation.h"

namespace ringio {

// `Code::CopyRange`. A hole in the source stays one, if the target is a regular file that ends before it.
std::int64_t copyRange(Operation& operation);

// Copies all of a regular file into an empty one, and gives 0 or an error number. It shares the blocks where
// the file system can, and else keeps the holes. It calls `advance` with the length of each part, and stops
// if that gives false. `mayClone` is cleared when the file system refuses.
std::int64_t copyContents(int source, const struct stat& status, int target, bool& mayClone,
                          const std::function<bool(std::int64_t)>& advance);

}  // namespace ringio
