#pragma once

#include <string>

#include "windows/system.h"

namespace ringio {

// `Code::Rename` of two resolved paths, on a thread of the pool. Virus scanners and indexers hold files open
// for a moment, so it tries again for about two seconds while one of the two is in use.
std::int64_t renameFile(const Operation& operation, const std::string& from, const std::string& to);

}  // namespace ringio
