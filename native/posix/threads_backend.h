#pragma once

#include <memory>
#include <vector>

#include "core/backend.h"
#include "core/cache_history.h"
#include "core/worker_pool.h"
#include "posix/mounts.h"
#include "posix/nonblocking_calls.h"
#include "posix/notifier.h"
#include "posix/readiness.h"
#include "posix/route.h"

namespace ringio {

// Every route but those of the ring. The io_uring backend contains one of these.
class ThreadsBackend final : public Backend, private JobRunner {
 public:
  // Gives nothing, and the reason, if the system has no descriptor to spare.
  static std::unique_ptr<ThreadsBackend> create(const BackendOptions& options, std::string& reason);
  explicit ThreadsBackend(const BackendOptions& options);
  // From here on the backend must outlive the loop's watch.
  void attach(Loop& loop) const;

  const char* name() const override { return "threads"; }
  void start(const Operations& batch) override;
  void cancel(Operation& operation) override;
  void reap(Operations& finished, bool woken) override;
  void endTurn() override { pool_.endTurn(); }
  void suppressWakeUps(bool suppressed) override { pool_.suppressWakeUps(suppressed); }
  bool hasFinished() const override { return pool_.hasFinished(); }
  bool finishesSoon() const override { return pool_.finishesSoon(); }
  void wait() override;
  void describe(Operation& operation) override;
  bool seekNow(int fd, std::int64_t position) override { return ::lseek(fd, position, SEEK_SET) >= 0; }
  void closeAbandoned(int fd) override;

  // The parts of `start`. `given` says what the caller has; this adds what it knows itself.
  Route choose(const Operation& operation, Circumstances given);
  // A route of the ring's means that the ring could not take it.
  void startOn(Route route, Operation& operation);

  CacheHistory& cacheHistoryOf(int fd) { return historyOf(fd).cache; }
  const Notifier& notifier() const { return notifier_; }

 private:
  // What earlier calls on a descriptor showed.
  struct History {
    CacheHistory cache;
    bool refusesNoWait = false;
    // The last write to this pipe was soon done.
    bool drains = false;
  };

  void run(Operation& operation, const Shield& shield) override;
  std::uintptr_t enterThread() override;
  void leaveThread(std::uintptr_t) override {}
  void interrupt(std::uintptr_t thread) override;
  void absorbInterrupts() override;
  std::optional<std::uint64_t> sleepCount() override;
  std::int64_t noThreadError() const override { return -ENOMEM; }
  void notify() override { notifier_.notify(); }

  History& historyOf(int fd);
  bool readHere(Operation& operation);
  Attempt attemptOnStream(Operation& operation);
  void startOnStream(Operation& operation, bool ready);
  void takeBack(Operation& operation);

  const bool hasNoWait_;
  Notifier notifier_;
  Mounts mounts_;
  Readiness readiness_;
  std::vector<History> histories_;
  Operations finished_;
  Operations ready_;
  // Moved by streams on the JavaScript thread since the last `reap`.
  std::size_t streamedBytes_ = 0;
  // Last, so that its threads end before what they use.
  WorkerPool pool_;
};

}  // namespace ringio
