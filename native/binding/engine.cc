#include "binding/engine.h"

#include <algorithm>
#include <utility>

#include "binding/records.h"

namespace ringio {
namespace {

// Inline completions can chain through microtasks for ever. After this long, timers and sockets get a turn.
constexpr auto kTimeSlice = std::chrono::microseconds(1000);
constexpr std::uint32_t kBatch = value(Limit::Batch);
constexpr std::int64_t kBadMemory = value(Outcome::BadMemory);

double* floatsOf(const Napi::Object& options, const char* name) {
  return options.Get(name).As<Napi::Float64Array>().Data();
}

}  // namespace

Engine::Engine(Napi::Env env, uv_loop_s* loop, const Napi::Object& options)
    : env_(env),
      loop_(loop, [this](EventLoop::Cause cause) { onWake(cause); }),
      options_(Napi::Persistent(options)),
      contents_(Napi::Persistent(options.Get("contents").As<Napi::Object>())),
      onWake_(Napi::Persistent(options.Get("onWake").As<Napi::Function>())),
      records_(floatsOf(options, "records")),
      replies_(floatsOf(options, "replies")) {}

Napi::Value Engine::create(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  const auto options = info[0].As<Napi::Object>();
  const BackendOptions wanted{options.Get("backend").As<Napi::String>(),
                              options.Get("queueDepth").As<Napi::Number>(),
                              options.Get("mask").As<Napi::String>()};
  uv_loop_s* loop = nullptr;
  // A worker that is being terminated fails every call.
  if (env.IsExceptionPending() || napi_get_uv_event_loop(env, &loop) != napi_ok) return {};

  auto* engine = new Engine(env, loop, options);
  const auto cleanUp = [](napi_async_cleanup_hook_handle hook, void* self) {
    static_cast<Engine*>(self)->tearDown(hook);
  };
  napi_add_async_cleanup_hook(env, cleanUp, engine, nullptr);
  BackendChoice choice = createBackend(wanted, engine->loop_);
  if (!choice.backend) {
    Napi::Error::New(env, choice.reason).ThrowAsJavaScriptException();
    return {};
  }
  engine->backend_ = std::move(choice.backend);

  auto face = Napi::Object::New(env);
  face.Set("name", engine->backend_->name());
  face.Set("fallbackReason", choice.reason);
  engine->expose<&Engine::enter>(face, "enter");
  engine->expose<&Engine::wait>(face, "wait");
  engine->expose<&Engine::describe>(face, "describe");
  return face;
}

template <Napi::Value (Engine::*Method)(const Napi::CallbackInfo&)>
void Engine::expose(Napi::Object& target, const char* name) {
  const auto call = [this](const Napi::CallbackInfo& info) { return (this->*Method)(info); };
  target.Set(name, Napi::Function::New(env_, call, name));
}

Napi::Value Engine::enter(const Napi::CallbackInfo& info) {
  const std::uint32_t count = std::min(info[0].As<Napi::Number>().Uint32Value(), kBatch);
  const napi_value payloads = info[1];
  for (std::uint32_t index = 0; index < count; index++) {
    start(records_ + std::size_t{index} * value(Field::Count), payloads, index);
  }
  backend_->reap(finished_, false);
  if (!turnRequested_ && Clock::now() - sliceStart_ > kTimeSlice) requestTurn();
  const auto replies = static_cast<std::int32_t>(publish());
  return Napi::Number::New(env_, turnRequested_ ? ~replies : replies);
}

Napi::Value Engine::wait(const Napi::CallbackInfo&) {
  if (finished_.empty() && outstanding_ > 0) backend_->wait();
  backend_->reap(finished_, true);
  return Napi::Number::New(env_, publish());
}

Napi::Value Engine::describe(const Napi::CallbackInfo& info) {
  Operation operation;
  operation.code = Code::Describe;
  operation.fd = info[0].As<Napi::Number>().Int32Value();
  backend_->describe(operation);
  auto answer = Napi::Array::New(env_, 3);
  answer.Set(0U, static_cast<double>(operation.result));
  answer.Set(1U, operation.detail);
  answer.Set(2U, static_cast<double>(operation.size));
  return answer;
}

Operation& Engine::operationAt(std::uint32_t slot) {
  while (slots_.size() <= slot) {
    slots_.push_back(std::make_unique<Operation>());
    slots_.back()->slot = static_cast<std::uint32_t>(slots_.size() - 1);
  }
  return *slots_[slot];
}

void Engine::start(const double* record, napi_value payloads, std::uint32_t index) {
  Operation& operation = operationAt(static_cast<std::uint32_t>(field(record, Field::Slot)));
  if (field(record, Field::Code) == value(Code::Cancel)) return cancel(operation);
  if (operation.holder != Holder::None) Napi::Error::Fatal("ringio", "a slot was reused while in flight");
  outstanding_++;
  operation.holder = Holder::Backend;
  const bool valid = readRecord(env_, record, payloads, index, operation);
  const auto fd = static_cast<std::size_t>(operation.fd);
  const bool disowns = operation.code == Code::Close || operation.code == Code::Nothing;
  if (disowns && fd < opened_.size()) opened_[fd] = false;
  if (operation.code == Code::Nothing && operation.fd >= 0) backend_->disown(operation.fd);
  if (!valid || operation.code == Code::Nothing) {
    operation.result = valid ? 0 : kBadMemory;
    return finished_.push_back(&operation);
  }
  backend_->start(operation);
}

void Engine::cancel(Operation& operation) {
  // A close always runs, or its descriptor would leak.
  if (operation.holder == Holder::None || operation.code == Code::Close) return;
  if (!operation.cancelled.exchange(true)) backend_->cancel(operation);
}

void Engine::release(Operation& operation) {
  outstanding_--;
  operation.holder = Holder::None;
  operation.contents.reset();
  if (!operation.gaveDescriptor()) return;
  const auto fd = static_cast<std::size_t>(operation.result);
  if (opened_.size() <= fd) opened_.resize(fd + 1);
  opened_[fd] = true;
}

// Writes as many replies as fit the array and take little time; the rest get the next turn.
std::uint32_t Engine::publish() {
  std::uint32_t count = 0;
  std::size_t copiedBytes = 0;
  for (; published_ < finished_.size() && count < kBatch && copiedBytes < 2 * kInlineBytes; count++) {
    Operation& operation = *finished_[published_++];
    if (operation.readsWholeFile() && operation.result >= 0 && !operation.gaveDescriptor()) {
      copiedBytes += static_cast<std::size_t>(operation.result);
      publishContents(operation, count);
    }
    writeReply(operation, replies_ + std::size_t{count} * value(Reply::Count));
    release(operation);
  }
  if (published_ < finished_.size()) {
    requestTurn();
  } else {
    finished_.clear();
    published_ = 0;
  }
  loop_.hold(outstanding_ > 0 || turnRequested_);
  return count;
}

void Engine::publishContents(Operation& operation, std::uint32_t index) {
  napi_value buffer = nullptr;
  const auto size = static_cast<std::size_t>(operation.result);
  if (napi_create_buffer_copy(env_, size,
                              (operation.contents ? operation.contents : operation.keptContents).get(),
                              nullptr, &buffer) != napi_ok ||
      napi_set_element(env_, contents_.Value(), index, buffer) != napi_ok) {
    operation.result = kDeclined;
  }
}

void Engine::requestTurn() {
  if (!std::exchange(turnRequested_, true)) loop_.wake();
}

void Engine::onWake(EventLoop::Cause cause) {
  if (!backend_) return;
  // The turn that was asked for reaps this too. Taking both would be two slices with no timer between them.
  if (turnRequested_ && cause == EventLoop::Cause::Descriptor) return;
  sliceStart_ = Clock::now();
  const bool requested = std::exchange(turnRequested_, false);
  backend_->reap(finished_, true);
  if (finished_.empty() && !requested) return;

  // Plain Node-API, since node-addon-api treats some failures in a terminating worker as fatal.
  const Napi::HandleScope scope(env_);
  napi_value count = nullptr;
  napi_create_uint32(env_, publish(), &count);
  if (napi_make_callback(env_, nullptr, options_.Value(), onWake_.Value(), 1, &count, nullptr) == napi_ok)
    return;
  napi_value error = nullptr;
  bool thrown = false;
  if (napi_is_exception_pending(env_, &thrown) == napi_ok && thrown &&
      napi_get_and_clear_last_exception(env_, &error) == napi_ok) {
    napi_fatal_exception(env_, error);
  }
}

// Cancels and drains before anything is freed: the system may still hold the addresses of JavaScript's
// buffers, which go with the isolate right after this.
void Engine::tearDown(napi_async_cleanup_hook_handle hook) {
  if (backend_) {
    for (const auto& operation : slots_) cancel(*operation);
    while (true) {
      backend_->reap(finished_, true);
      while (published_ < finished_.size()) release(*finished_[published_++]);
      if (outstanding_ == 0) break;
      backend_->wait();
    }
    for (std::size_t fd = 0; fd < opened_.size(); fd++) {
      if (opened_[fd]) backend_->closeAbandoned(static_cast<int>(fd));
    }
  }
  loop_.stopWatching();
  backend_.reset();
  options_.Reset();
  contents_.Reset();
  onWake_.Reset();
  loop_.close([this, hook] {
    delete this;
    napi_remove_async_cleanup_hook(hook);
  });
}

}  // namespace ringio
