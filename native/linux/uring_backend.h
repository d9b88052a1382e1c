#pragma once

#include <cstdint>
#include <memory>

#include "core/backend.h"
#include "linux/ring.h"
#include "posix/threads_backend.h"

namespace ringio {

// The routes of the ring. All others, and whatever the ring cannot take, go to the threads backend inside it.
class UringBackend final : public Backend {
 public:
  UringBackend(const BackendOptions& options, std::unique_ptr<ThreadsBackend> threads,
               std::unique_ptr<Ring> ring);

  const char* name() const override { return "io_uring"; }
  void start(const Operations& batch) override;
  void cancel(Operation& operation) override;
  void reap(Operations& finished, bool woken) override;
  void endTurn() override { threads_->endTurn(); }
  void suppressWakeUps(bool suppressed) override;
  bool hasFinished() const override;
  bool finishesSoon() const override { return diskTransferCount_ > 0 || threads_->finishesSoon(); }
  void wait() override { threads_->wait(); }
  void describe(Operation& operation) override { threads_->describe(operation); }
  bool seekNow(int fd, std::int64_t position) override { return threads_->seekNow(fd, position); }
  void closeAbandoned(int fd) override { threads_->closeAbandoned(fd); }

 private:
  // Gives false if the route is not the ring's, or the ring has no room or no opcode for it.
  bool prepare(Route route, Operation& operation);
  Ring* ringFor(Route route);
  void submitCachedReads();
  // Gives true if work is left that no wake-up will announce.
  bool reapRing(Ring& ring);
  void complete(Operation& operation, std::int32_t result);
  void completeCachedRead(Operation& operation, std::int32_t result);
  void sendCancel(Operation& operation);
  void onCancelAnswered(Operation& operation, std::int32_t result);

  std::unique_ptr<ThreadsBackend> threads_;
  std::unique_ptr<Ring> ring_;
  // For pipes and sockets, made on first need. On Linux 6.18, a deferring ring announced that a pipe had
  // become ready milliseconds late, which cut throughput to a tenth.
  std::unique_ptr<Ring> streamRing_;
  const BackendOptions options_;
  bool takesStreams_;
  Operations finished_;
  // Prepared, and not yet submitted.
  Operations cachedReads_;
  // The transfers that the main ring has, without the cached reads.
  std::size_t diskTransferCount_ = 0;
  // Cancelled, but the kernel has yet to be told, or did not find them when it was.
  Operations cancelsToSend_;
};

}  // namespace ringio
