#pragma once

#include <cstdint>
#include <memory>

#include "core/backend.h"
#include "linux/ring.h"
#include "linux/ring_file_reader.h"
#include "posix/threads_backend.h"

namespace ringio {

// Puts operations on the ring where it is both fast and safe. The rest, and whatever the kernel has no opcode
// for, go to the threads backend one by one.
class UringBackend final : public Backend {
 public:
  UringBackend(const BackendOptions& options, std::unique_ptr<ThreadsBackend> threads,
               std::unique_ptr<Ring> ring);

  const char* name() const override { return "io_uring"; }
  void start(Operation& operation) override;
  void cancel(Operation& operation) override;
  void reap(Operations& finished, bool woken) override;
  void wait() override { threads_->wait(); }
  void describe(Operation& operation) override { threads_->describe(operation); }
  void closeAbandoned(int fd) override { threads_->closeAbandoned(fd); }

 private:
  // These give the entry that they prepared, or null to decline.
  io_uring_sqe* prepareTransfer(Operation& operation);
  io_uring_sqe* prepareOnDescriptor(Operation& operation);
  io_uring_sqe* prepareOnPath(Operation& operation, const PathFacts& facts);
  io_uring_sqe* prepareOpen(Operation& operation, const PathFacts& facts);

  Ring* ringForStreams();
  void sendCancel(Operation& operation);
  void onCancelAnswered(Operation& operation, std::int32_t result);
  // Gives true when the operation's result is set.
  bool complete(Operation& operation, std::int32_t result);

  std::unique_ptr<ThreadsBackend> threads_;
  std::unique_ptr<Ring> ring_;
  // For pipes and sockets, made on first need. On Linux 6.18, a deferring ring announced that a pipe had
  // become ready milliseconds late, which cut throughput to a tenth.
  std::unique_ptr<Ring> streamRing_;
  BackendOptions options_;
  RingFileReader fileReader_;
  bool takesStreams_;
  bool takesCloses_;
  bool takesWholeFiles_;
  // Cancelled, but the kernel has yet to be told, or did not find them when it was.
  Operations uncancelled_;
};

}  // namespace ringio
