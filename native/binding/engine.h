#pragma once

#include <napi.h>

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "binding/event_loop.h"
#include "core/backend.h"
#include "core/polling.h"

namespace ringio {

// Ties one backend to one JavaScript thread: reads batches of records, writes replies, and tears down. It
// lives until that thread's environment is cleaned up.
class Engine {
 public:
  // `createEngine(options)`; see `NativeEngineOptions` in `src/addon/addon.ts`.
  static Napi::Value create(const Napi::CallbackInfo& info);

 private:
  Engine(Napi::Env env, uv_loop_s* loop, const Napi::Object& options, const PoolOptions& pool);

  // `enter(count, payloads)` starts the first `count` records. It gives the number of replies, complemented
  // when the event loop is owed a turn, on which `onWake` is then called.
  Napi::Value enter(const Napi::CallbackInfo& info);
  // `start(count, payloads)` starts them too, but leaves all replies for the event loop. It is also how
  // JavaScript says that it has queued a callback outside `onWake`.
  Napi::Value start(const Napi::CallbackInfo& info);
  // `wait()` blocks until there may be replies, and gives their number.
  Napi::Value wait(const Napi::CallbackInfo& info);
  // `describe(fd)` gives `[result, traits, size]`.
  Napi::Value describe(const Napi::CallbackInfo& info);
  // `seekNow(fd, position)` gives whether it could.
  Napi::Value seekNow(const Napi::CallbackInfo& info);

  template <Napi::Value (Engine::*Method)(const Napi::CallbackInfo&)>
  void expose(Napi::Object& target, const char* name);

  // In engine.cc.
  Operation& operationAt(std::uint32_t slot);
  void takeBatch(const Napi::CallbackInfo& info, bool atOnce);
  void takeRecord(const double* record, napi_value payloads, std::uint32_t index);
  void cancel(Operation& operation);
  void release(Operation& operation);
  std::uint32_t writeReplies();
  void writeContents(Operation& operation, std::uint32_t index);
  void tearDown(napi_async_cleanup_hook_handle hook);

  bool hasFinished() const { return !finished_.empty() || backend_->hasFinished(); }
  std::int32_t counter(Callbacks name) const { return callbacks_[value(name)]; }
  bool owesCallbacks() const { return counter(Callbacks::Run) != counter(Callbacks::Queued); }
  bool isBusy() const { return outstanding_ > 0 || turnRequested_ || owesCallbacks(); }

  // In delivery.cc.
  void requestTurn();
  bool sliceIsOver();
  bool deliver();
  bool callJavaScript(const Napi::FunctionReference& function, std::uint32_t argument);
  void onWake();
  void beforeSleep();
  bool deliverAndPoll();
  Polling::Outcome poll();

  Napi::Env env_;
  EventLoop loop_;
  std::unique_ptr<Backend> backend_;
  // Keeps the shared arrays and `onWake` alive.
  Napi::ObjectReference options_;
  Napi::ObjectReference contents_;
  Napi::FunctionReference onWake_;
  Napi::FunctionReference runCallback_;
  const double* records_;
  double* replies_;
  std::int32_t* statuses_;
  const std::int32_t* callbacks_;

  // Indexed by the scheduler's slot numbers, and reused as they are.
  std::vector<std::unique_ptr<Operation>> slots_;
  Operations batch_;
  // Handed back by the backend, and without a reply yet.
  Operations finished_;
  std::size_t outstanding_ = 0;
  // By number: the descriptors that this engine opened and has not been asked to close.
  std::vector<bool> openedFds_;
  // When this thread first came here after the event loop last had a turn.
  std::optional<Clock::time_point> sliceStart_;
  // The time slice is over, and JavaScript starts no batch until the loop has had a turn.
  bool turnRequested_ = false;
  // A wake-up has come that no `reap` has been told of.
  bool woken_ = false;
  const bool hasSpareCore_;
  Polling polling_;
  // When the loop's descriptors were last looked at.
  Clock::time_point lookedAtEvents_;
  // When the thread went to sleep for something that was expected soon.
  std::optional<Clock::time_point> asleepSince_;
};

}  // namespace ringio
