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

namespace ringio {
namespace {

// Whether starting the transfer on an overlapped handle leaves the JavaScript thread free.
bool suitsPort(const Operation& operation, const OpenFile& file) {
  if (!file.overlapped || operation.length == 0) return false;
  if (operation.is(Trait::Pipe)) return true;
  if (operation.position < 0) return false;
  // Cached bytes are copied inside the call.
  if (operation.length > kInlineBytes && !operation.is(Trait::Direct)) return false;
  if (operation.reads()) return true;
  return !operation.is(Trait::Append) &&
         operation.position + static_cast<std::int64_t>(operation.length) <= file.writtenBytes;
}

// Reads and writes go to the completion port where Windows does them asynchronously, and all else to the
// pool.
class IocpBackend final : public Backend, private Jobs {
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
    port_.collect(ended_);
    for (const auto& [operation, result] : ended_) {
      result ? finish(*operation, *result) : startOnPool(*operation);
    }
    ended_.clear();
    pool_.collect(finished_);
    finished.insert(finished.end(), finished_.begin(), finished_.end());
    finished_.clear();
  }

  void endTurn() override { pool_.endTurn(); }
  // The port's own thread always announces what it finds.
  void setAttentive(bool attentive) override { pool_.setAttentive(attentive); }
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
    if (operation.code == Code::Read || operation.code == Code::Write) {
      auto file = files_.find(operation);
      if (file && suitsPort(operation, *file)) return port_.start(operation, std::move(file));
    }
    switch (operation.code) {
      case Code::Advise:
        // Windows takes advice only when a file is opened.
        return finish(operation, operation.is(Trait::Pipe) ? kEspipe : 0);
      case Code::CopyRange:
      case Code::Fetch:
      case Code::AtomicWrite:
        return finish(operation, kDeclined);
      default:
        if (operation.code > Code::AtomicWrite) return finish(operation, kDeclined);
        if (operation.fd < 0) anchorPath(operation.path);
        if (operation.code == Code::Rename) anchorPath(operation.otherPath);
        return startOnPool(operation);
    }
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
