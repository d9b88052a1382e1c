// The part of `Engine` that the event loop calls: it delivers completions, polls for them, and keeps the time
// slice.

#include <utility>

#include "binding/engine.h"

namespace ringio {
namespace {

// Inline completions can chain through microtasks for ever. After this long, timers and sockets get a turn.
constexpr auto kTimeSlice = std::chrono::microseconds(1000);
// While it polls, the thread looks this often whether a socket wants it.
constexpr auto kEventInterval = std::chrono::microseconds(20);

}  // namespace

void Engine::requestTurn() {
  turnRequested_ = true;
  loop_.keepTurning(true);
}

bool Engine::sliceIsOver() {
  const Clock::time_point now = Clock::now();
  if (!sliceStart_) sliceStart_ = now;
  return now - *sliceStart_ > kTimeSlice;
}

// Gives JavaScript what has finished, and then a call of its own for each of the program's callbacks that is
// waiting. Gives false if one threw, or JavaScript cannot be called.
bool Engine::deliver() {
  const Napi::HandleScope scope(env_);
  bool called = callJavaScript(onWake_, writeReplies());
  while (called && counter(Callbacks::Run) != counter(Callbacks::RoundEnd))
    called = callJavaScript(runCallback_, 0);
  loop_.hold(isBusy());
  return called;
}

// Returns once all that follows from the call has run, microtasks too. Plain Node-API, since node-addon-api
// treats some failures in a terminating worker as fatal.
bool Engine::callJavaScript(const Napi::FunctionReference& function, std::uint32_t argument) {
  napi_value number = nullptr;
  napi_create_uint32(env_, argument, &number);
  if (napi_make_callback(env_, nullptr, options_.Value(), function.Value(), 1, &number, nullptr) == napi_ok)
    return true;
  napi_value error = nullptr;
  bool thrown = false;
  if (napi_is_exception_pending(env_, &thrown) == napi_ok && thrown &&
      napi_get_and_clear_last_exception(env_, &error) == napi_ok) {
    napi_fatal_exception(env_, error);
  }
  return false;
}

void Engine::onWake() {
  if (!backend_) return;
  // The turn that was asked for reaps this too. Taking both would be two slices with no timer between them.
  woken_ = turnRequested_;
  if (woken_) return;
  backend_->reap(finished_, true);
  if (finished_.empty()) return;
  if (const auto since = std::exchange(asleepSince_, std::nullopt)) polling_.slept(Clock::now() - *since);
  deliver();
}

// A busy loop comes here once a turn, and so needs no wake-ups. Only one that is about to sleep asks for
// them.
void Engine::beforeSleep() {
  sliceStart_.reset();
  if (!backend_) return;
  loop_.keepTurning(false);
  const std::int32_t runBefore = counter(Callbacks::Run);
  const bool turnsAgain = isBusy() && deliverAndPoll();
  // As in Node, an immediate that a callback has set comes before the callbacks of the calls that it made.
  if (turnsAgain && counter(Callbacks::Run) != runBefore) requestTurn();
  backend_->endTurn();
  if (!turnsAgain) backend_->suppressWakeUps(false);
  loop_.keepTurning(turnsAgain || owesCallbacks() || (outstanding_ > 0 && hasFinished()));
  if (std::exchange(sliceStart_, std::nullopt)) loop_.updateTime();
}

// Delivers completions, and polls for them, for as long as the loop has nothing else to do. Gives whether the
// loop should come back without sleeping.
bool Engine::deliverAndPoll() {
  // JavaScript is owed a delivery even without replies: it waits for this turn, or has callbacks to run.
  bool owed = std::exchange(turnRequested_, false);
  while (true) {
    backend_->endTurn();
    owed |= owesCallbacks();
    if (owed || hasFinished()) {
      backend_->suppressWakeUps(true);
      backend_->reap(finished_, std::exchange(woken_, false));
      if (sliceIsOver() && !owed && finished_.empty()) return true;
      if ((std::exchange(owed, false) || !finished_.empty()) && !deliver()) return turnRequested_;
      if (turnRequested_) return true;
      if (!isBusy()) return false;
      loop_.keepTurning(false);
      if (sliceIsOver() || loop_.hasCallbacksDue()) return true;
    } else if (const Polling::Outcome outcome = poll(); outcome != Polling::Outcome::Came) {
      return outcome == Polling::Outcome::GaveWay;
    }
  }
}

// `Missed` means that the loop may sleep, and `GaveWay` that it has other work.
Polling::Outcome Engine::poll() {
  if (loop_.hasCallbacksDue()) return Polling::Outcome::GaveWay;
  asleepSince_.reset();
  if (polling_.limit().count() == 0 || !backend_->finishesSoon()) return Polling::Outcome::Missed;
  if (!polling_.allowed()) {
    asleepSince_ = Clock::now();
    return Polling::Outcome::Missed;
  }
  backend_->suppressWakeUps(true);
  const auto mustGiveWay = [this](Clock::time_point now) {
    if (!sliceStart_) sliceStart_ = now;
    if (now - lookedAtEvents_ < kEventInterval) return false;
    lookedAtEvents_ = now;
    return now - *sliceStart_ > kTimeSlice || loop_.hasEvents();
  };
  return polling_.poll([this] { return backend_->hasFinished(); }, mustGiveWay);
}

}  // namespace ringio
