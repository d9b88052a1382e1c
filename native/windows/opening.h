#pragma once

#include "windows/completion_port.h"
#include "windows/open_files.h"
#include "windows/paths.h"

namespace ringio {

// The operations that open a path, as blocking calls on a thread of the pool. They give the result.
std::int64_t openFile(Operation& operation, const SystemPath& path, OpenFiles& files,
                      const CompletionPort& port);
std::int64_t readWholeFile(Operation& operation, const SystemPath& path);
std::int64_t writeWholeFile(Operation& operation, const SystemPath& path);

}  // namespace ringio
