#pragma once

#include "windows/completion_port.h"
#include "windows/open_files.h"
#include "windows/paths.h"

namespace ringio {

// `Code::Open`, on a thread of the pool. Gives the result.
std::int64_t openFile(Operation& operation, const SystemPath& path, OpenFiles& files,
                      const CompletionPort& port);

// Only makes the descriptor, with an ordinary synchronous handle. The engine keeps no entry for it.
std::int64_t openSynchronous(const Operation& operation, const SystemPath& path);

// Whether an open asks to bypass the cache, by its option or by its flags.
bool isDirect(const Operation& operation);

}  // namespace ringio
