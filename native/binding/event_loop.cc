#include "binding/event_loop.h"

#ifndef _WIN32
#include <poll.h>
#endif

#include <utility>

namespace ringio {
namespace {

// `async_`, `prepare_` and `idle_`.
constexpr std::size_t kOwnHandles = 3;

}  // namespace

EventLoop::EventLoop(uv_loop_s* loop, std::function<void()> onWake, std::function<void()> beforeSleep)
    : loop_(loop),
      onWake_(std::move(onWake)),
      beforeSleep_(std::move(beforeSleep)),
      async_(newHandle(kUvAsyncHandle)),
      prepare_(newHandle(kUvPrepareHandle)),
      idle_(newHandle(kUvIdleHandle)) {
  uv_async_init(loop_, async_, [](uv_handle_s* woken) { of(woken).onWake_(); });
  uv_prepare_init(loop_, prepare_);
  uv_prepare_start(prepare_, [](uv_handle_s* prepared) { of(prepared).beforeSleep_(); });
  uv_idle_init(loop_, idle_);
  for (uv_handle_s* own : {async_, prepare_, idle_}) uv_unref(own);
}

void EventLoop::wake() {
  uv_async_send(async_);
}

void EventLoop::watch(int fd) {
  uv_handle_s* poll = newHandle(kUvPollHandle);
  // libuv refuses a number that it still watches for a stream whose descriptor someone has closed.
  if (uv_poll_init(loop_, poll, fd) != 0) {
    handles_.pop_back();
    stopWatching();
    throw LoopRefused();
  }
  uv_poll_start(poll, kUvReadable, [](uv_handle_s* ready, int, int) { of(ready).onWake_(); });
  uv_unref(poll);
}

void EventLoop::hold(bool held) {
  if (std::exchange(held_, held) == held) return;
  held ? uv_ref(async_) : uv_unref(async_);
}

void EventLoop::keepTurning(bool turning) {
  if (std::exchange(turning_, turning) == turning) return;
  turning ? uv_idle_start(idle_, [](uv_handle_s*) {}) : uv_idle_stop(idle_);
}

bool EventLoop::hasEvents() const {
#ifdef _WIN32
  return false;
#else
  pollfd events{uv_backend_fd(loop_), POLLIN, 0};
  return ::poll(&events, 1, 0) > 0;
#endif
}

void EventLoop::stopWatching() {
  for (std::size_t index = kOwnHandles; index < handles_.size(); index++) uv_poll_stop(handle(index));
}

void EventLoop::close(std::function<void()> onClosed) {
  onClosed_ = std::move(onClosed);
  closing_ = handles_.size();
  for (std::size_t index = 0; index < handles_.size(); index++) {
    uv_close(handle(index), [](uv_handle_s* closed) {
      EventLoop& self = of(closed);
      // Moved out first, since it may destroy this object.
      if (--self.closing_ == 0) std::exchange(self.onClosed_, nullptr)();
    });
  }
}

uv_handle_s* EventLoop::newHandle(int type) {
  handles_.push_back(std::make_unique<std::byte[]>(uv_handle_size(type)));
  uv_handle_s* made = handle(handles_.size() - 1);
  uv_handle_set_data(made, this);
  return made;
}

uv_handle_s* EventLoop::handle(std::size_t index) const {
  return reinterpret_cast<uv_handle_s*>(handles_[index].get());
}

EventLoop& EventLoop::of(uv_handle_s* handle) {
  return *static_cast<EventLoop*>(uv_handle_get_data(handle));
}

}  // namespace ringio
