#include <condition_variable>
#include <mutex>

#include "core/backend.h"
#include "core/worker_pool.h"
#include "windows/blocking_calls.h"
#include "windows/completion_port.h"
#include "windows/describe.h"
#include "windows/open_files.h"
#include "windows/paths.h"
#include "windows/pool_thread.h"
#include "windows/second_handle.h"

namespace ringio {
namespace {

// Whether starting a transfer on a disk file's second handle leaves the JavaScript thread free. Microsoft's
// article 156932 lists when an overlapped call waits all the same.
bool suitsPort(const Operation& operation, const OpenFile& file) {
  // A write beyond the valid data length first fills the gap with zeros, inside the call. That length is not
  // the size, and any other handle can lower it.
  if (operation.code != Code::Read) return false;
  // Cached bytes are copied inside the call, and pages are pinned in it. The scheduler limits a batch's
  // bytes, and counts a transfer only up to this size.
  if (operation.length == 0 || operation.length > kInlineTransferBytes) return false;
  // A few threads of the system take the reads that miss the cache; when they are busy, the caller waits.
  return operation.is(Trait::Direct) || file.cache.cached();
}

// A read that Windows made synchronous is not left pending, so only its time gives it away.
void noteReadOnWorker(const Operation& read, OpenFile& file) {
  const bool waited = file.unreportedMisses > 0;
  if (waited) file.unreportedMisses--;
  if (waited || CacheHistory::tookTooLong(read.elapsed, read.length)) {
    file.cache.forget();
  } else if (read.result > 0) {
    file.cache.hit();
  }
}

// Transfers go to the completion port where Windows does not wait in the call, and all else to the pool.
class IocpBackend final : public Backend, private JobRunner {
 public:
  IocpBackend(const BackendOptions& options, Loop& loop)
      : loop_(loop), port_([this] { notify(); }), calls_(files_, port_), pool_(*this, options.pool) {}

  const char* name() const override { return "iocp"; }

  void start(const Operations& batch) override {
    for (Operation* operation : batch) startOne(*operation);
  }

  void cancel(Operation& operation) override {
    if (operation.holder == Holder::Pool) pool_.cancel(operation);
    if (operation.holder == Holder::Kernel) port_.cancel(operation);
  }

  void reap(Operations& finished, bool) override {
    // What is started again has to be collected again, or the workers would not see it.
    for (bool again = true; again;) {
      port_.collect(ended_);
      for (const auto& [operation, result] : ended_) {
        result ? finish(*operation, *result) : startOnPool(*operation);
      }
      ended_.clear();
      pool_.collect(fromPool_);
      again = false;
      for (Operation* operation : fromPool_) again |= !takeBack(*operation);
      fromPool_.clear();
    }
    finished.insert(finished.end(), finished_.begin(), finished_.end());
    finished_.clear();
  }

  void endTurn() override { pool_.endTurn(); }
  // The port's own thread always announces what it finds.
  void suppressWakeUps(bool suppressed) override { pool_.suppressWakeUps(suppressed); }
  bool hasFinished() const override { return pool_.hasFinished() || port_.hasEnded(); }
  bool finishesSoon() const override { return pool_.finishesSoon(); }

  void wait() override {
    std::unique_lock lock(mutex_);
    woken_.wait(lock, [this] { return notified_; });
    notified_ = false;
  }

  void describe(Operation& operation) override {
    operation.result = describeHandle(handleOf(operation.fd), operation);
  }

  bool seekNow(int fd, std::int64_t position) override {
    return seek(handleOf(fd), position, Whence::Start) >= 0;
  }
  void closeAbandoned(int fd) override { calls_.close(fd); }
  void disown(int fd) override { files_.take(fd); }

 private:
  // Only the calls that ask for it are interrupted here, so none needs the shield.
  void run(Operation& operation, const Shield&) override { calls_.run(operation); }
  std::uintptr_t enterThread() override { return reinterpret_cast<std::uintptr_t>(new PoolThread); }
  void leaveThread(std::uintptr_t thread) override { delete reinterpret_cast<PoolThread*>(thread); }
  void interrupt(std::uintptr_t thread) override { reinterpret_cast<PoolThread*>(thread)->interrupt(); }

  std::int64_t noThreadError() const override { return kEnomem; }

  void notify() override {
    {
      const std::lock_guard lock(mutex_);
      notified_ = true;
    }
    woken_.notify_one();
    loop_.wake();
  }

  void startOne(Operation& operation) {
    if (operation.reads() || operation.writes()) return startTransfer(operation);
    switch (operation.code) {
      case Code::Advise:
        // Windows takes advice only when a file is opened.
        return finish(operation, operation.is(Trait::Pipe) ? kEspipe : 0);
      case Code::Open:
      case Code::Describe:
      case Code::Close:
      case Code::Seek:
      case Code::Stat:
      case Code::StatPath:
      case Code::Sync:
      case Code::Truncate:
      case Code::Allocate:
      case Code::Lock:
      case Code::Unlock:
      case Code::Rename:
      case Code::Unlink:
      case Code::ReadFile:
      case Code::WriteFile:
        if (operation.fd < 0) makeAbsolute(operation.path);
        if (operation.code == Code::Rename || operation.has(Option::Inherit))
          makeAbsolute(operation.otherPath);
        return startOnPool(operation);
      default:
        // `BlockingCalls` has no others. Their callers go step by step, or through `node:fs`.
        return finish(operation, kDeclined);
    }
  }

  void startTransfer(Operation& operation) {
    const auto file = files_.find(operation);
    if (!file || file->overlapped() == nullptr) return startOnPool(operation);
    if (operation.is(Trait::Pipe) && !operation.vectored() && operation.length > 0)
      return port_.start(operation, file);
    if (!suitsSecondHandle(operation)) return startOnPool(operation);
    operation.traits |= value(kSecondHandleTrait);
    if (!suitsPort(operation, *file)) return startOnPool(operation);
    const Clock::time_point began = Clock::now();
    port_.start(operation, file);
    const bool missed = operation.holder == Holder::Kernel ||
                        CacheHistory::tookTooLong(Clock::now() - began, operation.length);
    missed ? file->cache.miss() : file->cache.hit();
  }

  // Gives false if the operation had to be started again.
  bool takeBack(Operation& operation) {
    if (operation.result == kDeclined && suitsSecondHandle(operation)) {
      if (!operation.cancelled) {
        startTransfer(operation);
        return false;
      }
      operation.result = kCancelled;
    } else if (operation.reads() && operation.is(kSecondHandleTrait)) {
      if (const auto file = files_.find(operation)) noteReadOnWorker(operation, *file);
    }
    finished_.push_back(&operation);
    return true;
  }

  void startOnPool(Operation& operation) { pool_.submit(operation, placementOf(operation)); }

  void finish(Operation& operation, std::int64_t result) {
    operation.result = result;
    finished_.push_back(&operation);
  }

  Loop& loop_;
  std::mutex mutex_;
  std::condition_variable woken_;
  bool notified_ = false;
  Operations finished_;
  Operations fromPool_;
  std::vector<CompletionPort::Ended> ended_;
  OpenFiles files_;
  CompletionPort port_;
  BlockingCalls calls_;
  // Last, so that its threads end before what they use.
  WorkerPool pool_;
};

}  // namespace

// Windows gives large pages only at allocation, and only with a privilege.
void preferLargePages(Span) {}

BackendChoice createBackend(const BackendOptions& options, Loop& loop) {
  if (!options.name.empty() && options.name != "iocp") return {nullptr, "this system does not have it"};
  return {std::make_unique<IocpBackend>(options, loop), ""};
}

}  // namespace ringio
