#include "binding/engine.h"

#include <algorithm>
#include <cstring>
#include <system_error>
#include <utility>

#include "binding/records.h"

namespace ringio {
namespace {

// The first slots keep the memory of a whole-file read for the next, up to this size.
constexpr std::uint32_t kKeepingSlots = 128;
constexpr std::size_t kKeptBytes = 65536;
// What JavaScript starts in answer to one delivery goes down together. With more results than these in it, a
// worker or the device would run out of work meanwhile.
constexpr std::uint32_t kMostFromWorkers = 16;
constexpr std::uint32_t kMostFromDevices = 4;
constexpr std::uint32_t kBatch = value(Limit::Batch);
constexpr std::int64_t kBadMemory = value(Outcome::BadMemory);

double* floatsOf(const Napi::Object& options, const char* name) {
  return options.Get(name).As<Napi::Float64Array>().Data();
}

}  // namespace

Engine::Engine(Napi::Env env, uv_loop_s* loop, const Napi::Object& options, const PoolOptions& pool)
    : env_(env),
      loop_(
          loop, [this] { onWake(); }, [this] { beforeSleep(); }),
      options_(Napi::Persistent(options)),
      contents_(Napi::Persistent(options.Get("contents").As<Napi::Object>())),
      onWake_(Napi::Persistent(options.Get("onWake").As<Napi::Function>())),
      runCallback_(Napi::Persistent(options.Get("runCallback").As<Napi::Function>())),
      records_(floatsOf(options, "records")),
      replies_(floatsOf(options, "replies")),
      statuses_(options.Get("statuses").As<Napi::Int32Array>().Data()),
      callbacks_(options.Get("callbackCounters").As<Napi::Int32Array>().Data()),
      hasSpareCore_(pool.cores > 1),
      polling_(pool.polling) {}

Napi::Value Engine::create(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  const auto options = info[0].As<Napi::Object>();
  const std::uint32_t cores = uv_available_parallelism();
  // On one core, a thread that polls only keeps the other from answering.
  const std::chrono::microseconds maxPoll(
      cores > 1 ? options.Get("maxSpinUs").As<Napi::Number>().Uint32Value() : 0);
  const BackendOptions wanted{options.Get("backend").As<Napi::String>(),
                              options.Get("queueDepth").As<Napi::Number>(),
                              {cores, {maxPoll}},
                              options.Get("mask").As<Napi::String>()};
  uv_loop_s* loop = nullptr;
  // A worker that is being terminated fails every call.
  if (env.IsExceptionPending() || napi_get_uv_event_loop(env, &loop) != napi_ok) return {};

  // The hook deletes it, also if no backend starts.
  auto* engine = new Engine(env, loop, options, wanted.pool);
  const auto cleanUp = [](napi_async_cleanup_hook_handle hook, void* self) {
    static_cast<Engine*>(self)->tearDown(hook);
  };
  napi_add_async_cleanup_hook(env, cleanUp, engine, nullptr);
  BackendChoice choice;
  try {
    choice = createBackend(wanted, engine->loop_);
  } catch (const std::system_error&) {
    const char* reason =
        "the system has no thread to spare. Raise `ulimit -u`, or the container's limit on processes";
    napi_throw_error(env, "EAGAIN", reason);
    return {};
  } catch (const LoopRefused&) {
    const char* reason =
        "the event loop cannot watch the engine, because a stream's descriptor was closed while the stream "
        "was reading. Pause or destroy the stream first";
    napi_throw_error(env, "EEXIST", reason);
    return {};
  }
  if (!choice.backend) {
    Napi::Error::New(env, choice.reason).ThrowAsJavaScriptException();
    return {};
  }
  engine->backend_ = std::move(choice.backend);

  auto methods = Napi::Object::New(env);
  methods.Set("name", engine->backend_->name());
  methods.Set("fallbackReason", choice.reason);
  engine->expose<&Engine::enter>(methods, "enter");
  engine->expose<&Engine::start>(methods, "start");
  engine->expose<&Engine::wait>(methods, "wait");
  engine->expose<&Engine::describe>(methods, "describe");
  engine->expose<&Engine::seekNow>(methods, "seekNow");
  return methods;
}

template <Napi::Value (Engine::*Method)(const Napi::CallbackInfo&)>
void Engine::expose(Napi::Object& target, const char* name) {
  const auto call = [this](const Napi::CallbackInfo& info) { return (this->*Method)(info); };
  target.Set(name, Napi::Function::New(env_, call, name));
}

void Engine::takeBatch(const Napi::CallbackInfo& info, bool atOnce) {
  const std::uint32_t count = std::min(info[0].As<Napi::Number>().Uint32Value(), kBatch);
  const napi_value payloads = info[1];
  for (std::uint32_t index = 0; index < count; index++)
    takeRecord(records_ + std::size_t{index} * value(Field::Count), payloads, index);
  for (Operation* operation : batch_) operation->startedAtOnce = atOnce;
  backend_->start(batch_);
  batch_.clear();
  backend_->reap(finished_, false);
}

Napi::Value Engine::start(const Napi::CallbackInfo& info) {
  takeBatch(info, true);
  // Nothing announces these, and this turn's `beforeSleep` may be past.
  if (!finished_.empty() || owesCallbacks()) loop_.keepTurning(true);
  loop_.hold(isBusy());
  return {};
}

Napi::Value Engine::enter(const Napi::CallbackInfo& info) {
  takeBatch(info, false);
  if (!turnRequested_ && sliceIsOver()) requestTurn();
  const auto replies = static_cast<std::int32_t>(writeReplies());
  return Napi::Number::New(env_, turnRequested_ ? ~replies : replies);
}

Napi::Value Engine::wait(const Napi::CallbackInfo&) {
  backend_->endTurn();
  backend_->suppressWakeUps(false);
  if (finished_.empty() && outstanding_ > 0 && !backend_->hasFinished()) backend_->wait();
  backend_->reap(finished_, true);
  return Napi::Number::New(env_, writeReplies());
}

Napi::Value Engine::describe(const Napi::CallbackInfo& info) {
  Operation operation;
  operation.code = Code::Describe;
  operation.fd = info[0].As<Napi::Number>().Int32Value();
  backend_->describe(operation);
  auto answer = Napi::Array::New(env_, 3);
  answer.Set(0U, static_cast<double>(operation.result));
  answer.Set(1U, operation.found.traits);
  answer.Set(2U, static_cast<double>(operation.found.sizeBytes));
  return answer;
}

Napi::Value Engine::seekNow(const Napi::CallbackInfo& info) {
  const int fd = info[0].As<Napi::Number>().Int32Value();
  return Napi::Boolean::New(env_, backend_->seekNow(fd, info[1].As<Napi::Number>().Int64Value()));
}

Operation& Engine::operationAt(std::uint32_t slot) {
  while (slots_.size() <= slot) {
    slots_.push_back(std::make_unique<Operation>());
    slots_.back()->slot = static_cast<std::uint32_t>(slots_.size() - 1);
  }
  return *slots_[slot];
}

void Engine::takeRecord(const double* record, napi_value payloads, std::uint32_t index) {
  Operation& operation = operationAt(static_cast<std::uint32_t>(field(record, Field::Slot)));
  if (field(record, Field::Code) == value(Code::Cancel)) return cancel(operation);
  if (operation.holder != Holder::None) Napi::Error::Fatal("ringio", "a slot was reused while in flight");
  outstanding_++;
  operation.holder = Holder::Backend;
  const bool valid = readRecord(env_, record, payloads, index, operation);
  const auto fd = static_cast<std::size_t>(operation.fd);
  const bool disowns = operation.code == Code::Close || operation.code == Code::Nothing;
  if (disowns && fd < openedFds_.size()) openedFds_[fd] = false;
  if (operation.code == Code::Nothing && operation.fd >= 0) backend_->disown(operation.fd);
  if (!valid || operation.code == Code::Nothing) {
    operation.result = valid ? 0 : kBadMemory;
    return finished_.push_back(&operation);
  }
  batch_.push_back(&operation);
}

void Engine::cancel(Operation& operation) {
  // A close always runs, or its descriptor would leak.
  if (operation.holder == Holder::None || operation.code == Code::Close) return;
  if (!operation.cancelled.exchange(true)) backend_->cancel(operation);
}

// Frees the slot of an operation that is over, and notes the descriptor that it gave.
void Engine::release(Operation& operation) {
  outstanding_--;
  operation.holder = Holder::None;
  if (operation.code != Code::Read && operation.code != Code::Write)
    operation.contents.release(operation.slot < kKeepingSlots ? kKeptBytes : 0);
  if (!operation.gaveDescriptor()) return;
  const auto fd = static_cast<std::size_t>(operation.result);
  if (openedFds_.size() <= fd) openedFds_.resize(fd + 1);
  openedFds_[fd] = true;
}

// Writes the replies of one delivery, and gives their number. The others follow with the next `enter`, or
// before the loop sleeps.
std::uint32_t Engine::writeReplies() {
  std::uint32_t count = 0;
  std::uint32_t fromWorkers = 0;
  std::uint32_t fromDevices = 0;
  std::size_t copiedBytes = 0;
  for (; count < finished_.size() && count < kBatch && copiedBytes < kInlineBytes; count++) {
    Operation& operation = *finished_[count];
    const bool isBatched = operation.ranOn == RanOn::Worker && !operation.startedAtOnce;
    if (hasSpareCore_ && isBatched && ++fromWorkers > kMostFromWorkers) break;
    if (operation.ranOn == RanOn::Device && ++fromDevices > kMostFromDevices) break;
    if (operation.gaveContents()) {
      copiedBytes += static_cast<std::size_t>(operation.result);
      writeContents(operation, count);
    }
    if (operation.has(Option::InReply) && operation.result >= 0) {
      // The index of its first 32-bit word in `statuses_`.
      operation.result = std::int64_t{count} * value(StatField::Count) * 2;
      std::memcpy(statuses_ + operation.result, operation.ownStatus.data(), kStatBytes);
    }
    writeReply(operation, replies_ + std::size_t{count} * value(Reply::Count));
    release(operation);
  }
  finished_.erase(finished_.begin(), finished_.begin() + count);
  loop_.hold(isBusy());
  return count;
}

void Engine::writeContents(Operation& operation, std::uint32_t index) {
  napi_value contents = contentsOf(env_, operation);
  if (contents == nullptr || napi_set_element(env_, contents_.Value(), index, contents) != napi_ok)
    operation.result = kDeclined;
}

// Cancels and drains before anything is freed: the system may still hold the addresses of JavaScript's
// buffers, which go with the isolate right after this.
void Engine::tearDown(napi_async_cleanup_hook_handle hook) {
  if (backend_) {
    backend_->suppressWakeUps(false);
    for (const auto& operation : slots_) cancel(*operation);
    while (true) {
      backend_->reap(finished_, true);
      for (Operation* operation : std::exchange(finished_, {})) release(*operation);
      if (outstanding_ == 0) break;
      backend_->wait();
    }
    for (std::size_t fd = 0; fd < openedFds_.size(); fd++) {
      if (openedFds_[fd]) backend_->closeAbandoned(static_cast<int>(fd));
    }
  }
  loop_.stopWatching();
  backend_.reset();
  options_.Reset();
  contents_.Reset();
  onWake_.Reset();
  runCallback_.Reset();
  loop_.close([this, hook] {
    delete this;
    napi_remove_async_cleanup_hook(hook);
  });
}

}  // namespace ringio
