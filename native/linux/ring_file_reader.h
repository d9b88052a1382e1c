#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "core/operation.h"
#include "linux/ring.h"
#include "posix/open_how.h"
#include "posix/threads_backend.h"

namespace ringio {

// `ReadFile` and `Fetch` on the ring, where each step is one system call for a whole batch of files. Whatever
// is unusual, from a name that is not cached to a size that was wrong, starts again in a slower way.
//
//   measured:  open | statx | read, close
//   blind:     open | fadvise | read, read, close
//
// The ring would hand `statx` to a worker, so it is a call for each file. A large batch of `ReadFile`s does
// without: `fadvise` fails on a FIFO, and a second read that gives 0 proves the end. Links between the
// requests would save calls, but the kernel runs only 20 deferred ones in each.
class RingFileReader {
 public:
  RingFileReader(Ring& ring, ThreadsBackend& threads);

  void start(Operation& operation);
  // Takes the completion of one step. Gives true when the operation's result is set.
  bool advance(Operation& operation, Step step, std::int32_t result);
  void endBatch() { copiedBytes_ = started_ = 0; }

 private:
  void open(Operation& operation);
  bool onOpenFailed(Operation& operation, std::int32_t result);
  bool ruleOutFifo(Operation& operation, UniqueFd& file);
  bool readBlind(Operation& operation, UniqueFd& file);
  bool readMeasured(Operation& operation, UniqueFd& file);
  io_uring_sqe* read(Operation& operation, Step step, int fd, Span into, std::int64_t position);
  void close(Operation& operation, UniqueFd& file, int completions);
  bool onAllComplete(Operation& operation);

  Ring& ring_;
  ThreadsBackend& threads_;
  // The kernel reads these at submission: without and with `Option::NoLinks`.
  std::array<OpenHow, 2> hows_{};
  // Off for good on a file system that refuses `RWF_NOWAIT`.
  bool readsBlind_;
  std::size_t copiedBytes_ = 0;
  std::size_t started_ = 0;
};

}  // namespace ringio
