#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <vector>

#include "binding/uv.h"
#include "core/backend.h"

namespace ringio {

// Node's event loop for one thread. Nothing here keeps the process alive but `hold`.
class EventLoop final : public Loop {
 public:
  // `onWake` answers `wake` and the watched descriptors. `beforeSleep` comes once in each turn, when no
  // callback is left to run and the loop is about to look for events.
  EventLoop(uv_loop_s* loop, std::function<void()> onWake, std::function<void()> beforeSleep);

  void wake() override;
  void watch(int fd) override;
  // While this is on, the process stays alive.
  void hold(bool held);
  // While this is on, the loop looks for events without sleeping.
  void keepTurning(bool turning);
  // Whether an immediate, a timer or anything else of the loop's own is due. `keepTurning` must be off.
  bool hasCallbacksDue() const { return uv_backend_timeout(loop_) == 0; }
  // Whether a socket or other descriptor is ready. It costs a system call, and Windows cannot tell.
  bool hasEvents() const;
  // After time spent in `beforeSleep`, which the loop would otherwise add to its timers.
  void updateTime() { uv_update_time(loop_); }
  // Must come before the watched descriptors are closed.
  void stopWatching();
  // Must come after the last `wake`. libuv closes handles on a later turn; only then may this be destroyed.
  void close(std::function<void()> onClosed);

 private:
  uv_handle_s* newHandle(int type);
  uv_handle_s* handle(std::size_t index) const;
  static EventLoop& of(uv_handle_s* handle);

  uv_loop_s* loop_;
  std::function<void()> onWake_;
  std::function<void()> beforeSleep_;
  std::function<void()> onClosed_;
  // The three below, then one for each watched descriptor.
  std::vector<std::unique_ptr<std::byte[]>> handles_;
  uv_handle_s* async_;
  uv_handle_s* prepare_;
  uv_handle_s* idle_;
  std::size_t closing_ = 0;
  bool held_ = false;
  bool turning_ = false;
};

}  // namespace ringio
