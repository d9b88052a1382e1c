#pragma once

#include "windows/paths.h"
#include "windows/system.h"

namespace ringio {

// `Code::ReadFile` and `Code::WriteFile`, each one job on a thread of the pool. They give the result. A read
// never hands a descriptor over, and so takes any file up to `Limit::WholeFileBytes`, whatever its
// `maxBytes`.
std::int64_t readWholeFile(Operation& operation, const SystemPath& path);
std::int64_t writeWholeFile(Operation& operation, const SystemPath& path);

}  // namespace ringio
