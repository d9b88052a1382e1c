#pragma once

#include "core/job.h"
#include "windows/completion_port.h"
#include "windows/console/input.h"
#include "windows/console/output.h"
#include "windows/open_files.h"
#include "windows/paths.h"

namespace ringio {

// How the pool has to run an operation for `BlockingCalls` to be right.
Placement placementOf(const Operation& operation);

// Does any operation with calls that block, on the threads of the pool.
class BlockingCalls {
 public:
  BlockingCalls(OpenFiles& files, const CompletionPort& port) : files_(files), port_(port) {}

  // Sets the result. A transfer is declined if its file has got a second handle since it was queued.
  void run(Operation& operation);
  // Safe from any thread.
  std::int64_t close(int fd);

 private:
  std::int64_t onPath(Operation& operation, const SystemPath& path);
  std::int64_t onHandle(Operation& operation, HANDLE handle);
  std::int64_t transfer(const Operation& operation, HANDLE handle, Span bytes);
  std::int64_t transferVectors(Operation& operation, HANDLE handle);
  HANDLE handleForLocks(const Operation& operation, HANDLE handle);

  OpenFiles& files_;
  const CompletionPort& port_;
  ConsoleInput consoleInput_;
  ConsoleOutput consoleOutput_;
};

}  // namespace ringio
