#pragma once

// Virus scanners and indexers hold files open for a moment, and Windows then refuses to replace them.

#include <functional>
#include <string>

#include "windows/system.h"

namespace ringio {

// Whether a call that gave `result` may succeed once `target`, or the file that replaces it, is left alone.
bool mayBeInUse(std::int64_t result, const std::wstring& target);

// Repeats `attempt` for about two seconds while that holds, and gives its last result or `kCancelled`. For a
// thread of the pool.
std::int64_t whileInUse(const Operation& operation, const std::wstring& target,
                        const std::function<std::int64_t()>& attempt);

}  // namespace ringio
