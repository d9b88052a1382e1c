#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "core/operation.h"
#include "linux/ring.h"
#include "posix/open_how.h"
#include "posix/threads_backend.h"

namespace ringio {

// `ReadFile` and `Fetch` on the ring. A batch of files is opened in one system call, and read and closed in a
// second; only `statx`, which the ring would hand to a worker, is a call for each file. Whatever is unusual,
// from a name that is not cached to a size that was wrong, starts again on the threads backend.
//
// A linked open, read and close would save the `statx`, but cannot tell a FIFO or a short read from a small
// file.
class RingFileReader {
 public:
  RingFileReader(Ring& ring, ThreadsBackend& threads) : ring_(ring), threads_(threads) {}

  void start(Operation& operation);
  // Takes the completion of one step. Gives true when the operation's result is set.
  bool advance(Operation& operation, Step step, std::int32_t result);
  void endBatch() { copiedBytes_ = 0; }

 private:
  bool open(Operation& operation, Step step);
  void startAfterProbe(Operation& operation);
  bool onOpened(Operation& operation, Step step, std::int32_t result);
  void readAndClose(Operation& operation, UniqueFd& file);

  Ring& ring_;
  ThreadsBackend& threads_;
  // The kernel reads these at submission. One for each kind of open, with and without `Option::NoLinks`.
  std::array<OpenHow, 4> hows_{};
  std::size_t copiedBytes_ = 0;
};

}  // namespace ringio
