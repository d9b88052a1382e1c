#pragma once

// The descriptor of a disk file holds an ordinary synchronous handle, since `node:fs` and child processes may
// be given it, and their calls fail on an overlapped one. Only that kind has a position, too. But Windows
// runs its calls one at a time, so a file that is used enough gets a second, overlapped handle.

#include "windows/completion_port.h"
#include "windows/open_files.h"

namespace ringio {

// Whether the transfer would gain by that handle. Buffered writes would only queue on the file's lock.
bool suitsSecondHandle(const Operation& operation);

// Counts such a transfer, and opens the handle when it is due. Gives whether `file` has it. For the one
// worker that is using `first`.
bool provideSecondHandle(const Operation& operation, HANDLE first, OpenFile& file,
                         const CompletionPort& port);

}  // namespace ringio
