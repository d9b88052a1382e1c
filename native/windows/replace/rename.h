#pragma once

#include <string>

#include "windows/system.h"

namespace ringio {

// `Code::Rename` of two resolved paths, on a thread of the pool. It waits a while if one of them is in use.
std::int64_t renameFile(const Operation& operation, const std::string& from, const std::string& to);

}  // namespace ringio
