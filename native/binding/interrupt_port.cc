#include "binding/interrupt_port.h"

#include <utility>

#include "core/interrupts.h"

namespace ringio {
namespace {

uv_handle_s* asHandle(const std::unique_ptr<std::byte[]>& memory) {
  return reinterpret_cast<uv_handle_s*>(memory.get());
}

InterruptPort& portOf(uv_handle_s* handle) {
  return *static_cast<InterruptPort*>(uv_handle_get_data(handle));
}

}  // namespace

InterruptPort::InterruptPort(Napi::Env env, uv_loop_s* loop, const Napi::Function& onSignal)
    : env_(env), loop_(loop), onSignal_(Napi::Persistent(onSignal)) {}

Napi::Value InterruptPort::create(const Napi::CallbackInfo& info) {
  using Call = const Napi::CallbackInfo&;
  const Napi::Env env = info.Env();
  uv_loop_s* loop = nullptr;
  if (napi_get_uv_event_loop(env, &loop) != napi_ok) return {};
  // The hook deletes it.
  auto* port = new InterruptPort(env, loop, info[0].As<Napi::Function>());
  const auto cleanUp = [](napi_async_cleanup_hook_handle hook, void* self) {
    static_cast<InterruptPort*>(self)->tearDown(hook);
  };
  napi_add_async_cleanup_hook(env, cleanUp, port, nullptr);

  auto methods = Napi::Object::New(env);
  const auto expose = [&](const char* name, auto call) {
    methods.Set(name, Napi::Function::New(env, call, name));
  };
  expose("saveHandlers", [](Call) { interrupts::saveHandlers(); });
  expose("listen", [port](Call call) { port->listen(call[0].As<Napi::Number>()); });
  expose("restoreHandlers", [port](Call) { port->stopListening(); });
  expose("setArmed", [port](Call call) {
    return Napi::Boolean::New(call.Env(), port->setArmed(call[0].As<Napi::Boolean>()));
  });
  expose("endProcess", [](Call call) { interrupts::endProcess(call[0].As<Napi::Number>()); });
  return methods;
}

void InterruptPort::listen(int signal) {
  if (listening_ == handles_.size()) {
    auto memory = std::make_unique<std::byte[]>(uv_handle_size(kUvSignalHandle));
    if (uv_signal_init(loop_, asHandle(memory)) != 0) return;
    uv_handle_set_data(asHandle(memory), this);
    uv_unref(asHandle(memory));
    handles_.push_back(std::move(memory));
  }
  const auto arrived = [](uv_handle_s* handle, int number) { portOf(handle).deliver(number); };
  uv_signal_start(asHandle(handles_[listening_++]), arrived, signal);
}

void InterruptPort::stopListening() {
  while (listening_ > 0) uv_signal_stop(asHandle(handles_[--listening_]));
  interrupts::restoreHandlers();
}

bool InterruptPort::setArmed(bool armed) {
  if (std::exchange(armed_, armed) == armed) return armed;
  if (!armed) return interrupts::disarm();
  interrupts::arm();
  return true;
}

// Plain Node-API, since node-addon-api treats some failures in a terminating worker as fatal.
void InterruptPort::deliver(int signal) {
  const Napi::HandleScope scope(env_);
  napi_value number = nullptr;
  napi_create_int32(env_, signal, &number);
  napi_make_callback(env_, nullptr, onSignal_.Value(), onSignal_.Value(), 1, &number, nullptr);
}

void InterruptPort::tearDown(napi_async_cleanup_hook_handle hook) {
  setArmed(false);
  stopListening();
  onSignal_.Reset();
  hook_ = hook;
  if (handles_.empty()) {
    delete this;
    napi_remove_async_cleanup_hook(hook);
    return;
  }
  for (const auto& memory : handles_) {
    uv_close(asHandle(memory), [](uv_handle_s* handle) {
      InterruptPort& port = portOf(handle);
      if (++port.closed_ < port.handles_.size()) return;
      napi_async_cleanup_hook_handle done = port.hook_;
      delete &port;
      napi_remove_async_cleanup_hook(done);
    });
  }
}

}  // namespace ringio
