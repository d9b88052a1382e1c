#pragma once

#include <memory>

#include "core/backend.h"
#include "core/worker_pool.h"
#include "posix/doorbell.h"
#include "posix/inline_calls.h"
#include "posix/mounts.h"
#include "posix/path_probe.h"
#include "posix/readiness.h"

namespace ringio {

// Does each operation in the cheapest way that cannot block the JavaScript thread: inline, after waiting for
// readiness, or on the worker pool. The io_uring backend hands it whatever the ring should not take.
class ThreadsBackend final : public Backend, private Jobs {
 public:
  // Gives nothing, and the reason, if the system has no descriptor to spare.
  static std::unique_ptr<ThreadsBackend> create(const BackendOptions& options, std::string& reason);
  explicit ThreadsBackend(const BackendOptions& options);
  // From here on the backend must outlive the loop's watch.
  void attach(Loop& loop) const;

  const char* name() const override { return "threads"; }
  void start(Operation& operation) override;
  void cancel(Operation& operation) override;
  void reap(Operations& finished, bool woken) override;
  void wait() override;
  void describe(Operation& operation) override;
  void closeAbandoned(int fd) override;

  // Later stages of `start`, for an operation on a path.
  void startReadFile(Operation& operation, const Anchor& anchor);
  void startOnPath(Operation& operation, const PathFacts& facts);
  // Gives whether the pool took a `StatPath` that comes late in its batch.
  bool sharesOut(Operation& operation);
  void startOnPool(Operation& operation, Lane lane) { pool_.submit(operation, lane); }
  void awaitWriter(Operation& operation, UniqueFd& fifo);

  // As `reap`, but leaves the probe's anchors open for requests that the ring has yet to submit.
  void collect(Operations& finished, bool woken);

  PathProbe& prober() { return probe_; }
  const Doorbell& doorbell() const { return doorbell_; }
  Mounts& mounts() { return mounts_; }

 private:
  std::optional<Lane> run(Operation& operation, Lane lane) override;
  std::uintptr_t enterThread() override;
  void leaveThread(std::uintptr_t) override {}
  void interrupt(std::uintptr_t thread) override;
  void notify() override { doorbell_.ring(); }

  bool readFileInline(Operation& operation, const Anchor& anchor, std::uint64_t resolve);
  void startTransfer(Operation& operation, bool ready);
  void settle(Operation& operation);

  Doorbell doorbell_;
  Mounts mounts_;
  PathProbe probe_;
  InlineCalls inline_;
  Readiness readiness_;
  Operations finished_;
  Operations ready_;
  std::size_t statsInBatch_ = 0;
  // Last, so that its threads end before what they use.
  WorkerPool pool_;
};

// Whether the operation names its file by a path.
bool takesPath(const Operation& operation);

}  // namespace ringio
