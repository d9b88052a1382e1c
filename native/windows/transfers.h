#pragma once

#include <optional>

#include "windows/open_files.h"
#include "windows/system.h"

namespace ringio {

// How one `ReadFile` or `WriteFile` ended.
struct Transfer {
  DWORD bytes = 0;
  DWORD error = ERROR_SUCCESS;
  // The call had left it pending.
  bool waited = false;
};

// Makes the call that `operation` stands for. With `overlapped`, the count comes from `finishTransfer`.
Transfer beginTransfer(const Operation& operation, HANDLE handle, Span bytes, OVERLAPPED* overlapped);
Transfer finishTransfer(HANDLE handle, OVERLAPPED& overlapped, bool wait);

// The result of the operation; nothing if it has to be tried again.
std::optional<std::int64_t> resultOfTransfer(const Operation& operation, HANDLE handle, Transfer transfer);

// Windows refuses a direct read that starts inside a sector even at the end of the file, where Linux gives 0.
// The transfers on the pool then look where the end is.
bool mayBePastEnd(const Operation& operation, Transfer transfer);

// The largest write that a pipe takes whole or not at all.
DWORD pipeWriteLimit(HANDLE pipe);

// One transfer on a thread of the pool, which gives its result. Those on a disk file's first handle must not
// overlap.
std::int64_t transferOnDisk(const Operation& operation, HANDLE file, Span bytes);
std::int64_t transferOnSecondHandle(const Operation& operation, OpenFile& file, Span bytes);
std::int64_t transferOnStream(const Operation& operation, HANDLE stream, Span bytes);

// Gives the new position, or an error number.
std::int64_t seek(HANDLE file, std::int64_t offset, Whence whence);

}  // namespace ringio
