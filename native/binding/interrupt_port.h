#pragma once

#include <napi.h>

#include <cstddef>
#include <memory>
#include <vector>

#include "binding/uv.h"

namespace ringio {

// One JavaScript thread's hold on `core/interrupts.h`, given up when that thread ends. It also listens for a
// worker, to which Node delivers no signals. `NativeInterrupts` in `src/addon/addon.ts` documents each call.
class InterruptPort {
 public:
  // `createInterrupts(onSignal)`.
  static Napi::Value create(const Napi::CallbackInfo& info);

 private:
  InterruptPort(Napi::Env env, uv_loop_s* loop, const Napi::Function& onSignal);

  void listen(int signal);
  void stopListening();
  bool setArmed(bool armed);
  void deliver(int signal);
  void tearDown(napi_async_cleanup_hook_handle hook);

  Napi::Env env_;
  uv_loop_s* loop_;
  Napi::FunctionReference onSignal_;
  // The first `listening_` are started; the rest wait to be used again.
  std::vector<std::unique_ptr<std::byte[]>> handles_;
  std::size_t listening_ = 0;
  bool armed_ = false;
  std::size_t closed_ = 0;
  napi_async_cleanup_hook_handle hook_ = nullptr;
};

}  // namespace ringio
