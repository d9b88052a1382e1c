#include <napi.h>

#include <cstdint>

#include "binding/engine.h"
#include "binding/interrupt_port.h"

namespace ringio {
namespace {

Napi::Value alignmentGap(const Napi::CallbackInfo& info) {
  constexpr std::uintptr_t kAlignment = value(Limit::Alignment);
  const auto address = reinterpret_cast<std::uintptr_t>(info[0].As<Napi::Uint8Array>().Data());
  return Napi::Number::New(info.Env(), static_cast<double>((kAlignment - address % kAlignment) % kAlignment));
}

void adviseLargePages(const Napi::CallbackInfo& info) {
  auto view = info[0].As<Napi::Uint8Array>();
  preferLargePages({view.Data(), view.ByteLength()});
}

Napi::Object initialize(Napi::Env env, Napi::Object exports) {
  exports.Set("createEngine", Napi::Function::New<Engine::create>(env));
  exports.Set("createInterrupts", Napi::Function::New<InterruptPort::create>(env));
  exports.Set("preferLargePages", Napi::Function::New<adviseLargePages>(env));
  exports.Set("alignmentGap", Napi::Function::New<alignmentGap>(env));
  return exports;
}

}  // namespace
}  // namespace ringio

using ringio::initialize;
NODE_API_MODULE(ringio, initialize)
