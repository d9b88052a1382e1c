#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "binding/uv.h"
#include "core/backend.h"

namespace ringio {

// Node's event loop for one thread. Nothing here keeps the process alive but `hold`.
class EventLoop final : public Loop {
 public:
  // What woke the loop: a call of `wake`, or a descriptor that is watched.
  enum class Cause : std::uint8_t { Call, Descriptor };

  EventLoop(uv_loop_s* loop, std::function<void(Cause)> onWake);

  void wake() override;
  void watch(int fd) override;
  void hold(bool held);
  // Must come before the watched descriptors are closed.
  void stopWatching();
  // Must come after the last `wake`. libuv closes handles on a later turn; only then may this be destroyed.
  void close(std::function<void()> onClosed);

 private:
  uv_handle_s* newHandle(int type);
  uv_handle_s* handle(std::size_t index) const;
  static EventLoop& of(uv_handle_s* handle);

  uv_loop_s* loop_;
  std::function<void(Cause)> onWake_;
  std::function<void()> onClosed_;
  // The async handle, then one for each watched descriptor.
  std::vector<std::unique_ptr<std::byte[]>> handles_;
  uv_handle_s* async_;
  std::size_t closing_ = 0;
  bool held_ = false;
};

}  // namespace ringio
