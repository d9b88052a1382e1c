#include "binding/event_loop.h"

#include <utility>

namespace ringio {

EventLoop::EventLoop(uv_loop_s* loop, std::function<void(Cause)> onWake)
    : loop_(loop), onWake_(std::move(onWake)), async_(newHandle(kUvAsyncHandle)) {
  uv_async_init(loop_, async_, [](uv_handle_s* woken) { of(woken).onWake_(Cause::Call); });
  uv_unref(async_);
}

void EventLoop::wake() {
  uv_async_send(async_);
}

void EventLoop::watch(int fd) {
  uv_handle_s* poll = newHandle(kUvPollHandle);
  if (uv_poll_init(loop_, poll, fd) != 0) return handles_.pop_back();
  uv_poll_start(poll, kUvReadable,
                [](uv_handle_s* ready, int, int) { of(ready).onWake_(Cause::Descriptor); });
  uv_unref(poll);
}

void EventLoop::hold(bool held) {
  if (std::exchange(held_, held) == held) return;
  held ? uv_ref(async_) : uv_unref(async_);
}

void EventLoop::stopWatching() {
  for (std::size_t index = 1; index < handles_.size(); index++) uv_poll_stop(handle(index));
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
