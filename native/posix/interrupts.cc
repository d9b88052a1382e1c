#include "core/interrupts.h"

#include <pthread.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdint>
#include <ctime>
#include <mutex>

// Undoes `setRawMode`. It is safe in a signal handler.
extern "C" int uv_tty_reset_mode();

namespace ringio::interrupts {
namespace {

// `npm run` and other launchers pass on the Ctrl+C that the terminal has already sent to their whole group.
// So the same signal from another sender within this time is still the first interrupt.
constexpr std::uint64_t kEchoMs = 250;

struct Handlers {
  int signal;
  // Node's own, which puts the terminal and the flags of the standard streams back before the process ends.
  struct sigaction original = {};
  std::atomic<bool> hasOriginal{false};
  // libuv's, while ours stands in front of it.
  struct sigaction wrapped = {};
};

// The first interrupt, in one word so that a handler on any thread can claim it.
struct Arrival {
  std::uint64_t signal : 8;
  std::uint64_t sender : 24;
  std::uint64_t timeMs : 32;
};

struct State {
  std::mutex mutex;
  int armed = 0;
  std::array<Handlers, 2> handlers{{{SIGINT}, {SIGTERM}}};
  std::atomic<Arrival> first{};
};
static_assert(std::atomic<Arrival>::is_always_lock_free);

// Signal handlers belong to the process, so unlike an engine this is shared by its threads.
State& state() {
  static constinit State shared;
  return shared;
}

Handlers& handlersOf(int signal) {
  return state().handlers[signal == SIGINT ? 0 : 1];
}

struct sigaction currentAction(int signal) {
  struct sigaction action = {};
  ::sigaction(signal, nullptr, &action);
  return action;
}

Arrival arrivalOf(int signal, const siginfo_t& info) {
  timespec now{};
  ::clock_gettime(CLOCK_MONOTONIC, &now);
  const auto timeMs = static_cast<std::uint64_t>(now.tv_sec * 1000 + now.tv_nsec / 1'000'000);
  return {static_cast<std::uint8_t>(signal), static_cast<std::uint64_t>(info.si_pid) & 0xffffffU,
          static_cast<std::uint32_t>(timeMs)};
}

bool isEcho(Arrival first, Arrival next) {
  return next.signal == first.signal && next.sender != first.sender &&
         static_cast<std::uint32_t>(next.timeMs - first.timeMs) < kEchoMs;
}

void onInterrupt(int signal, siginfo_t* info, void* context) {
  const int savedErrno = errno;
  const Arrival arrival = arrivalOf(signal, *info);
  Arrival first{};
  if (!state().first.compare_exchange_strong(first, arrival) && !isEcho(first, arrival)) {
    endProcess(signal);
    ::_exit(128 + signal);
  }
  const struct sigaction& wrapped = handlersOf(signal).wrapped;
  (wrapped.sa_flags & SA_SIGINFO) != 0 ? wrapped.sa_sigaction(signal, info, context)
                                       : wrapped.sa_handler(signal);
  errno = savedErrno;
}

void raiseNow(int signal) {
  sigset_t only;
  sigemptyset(&only);
  sigaddset(&only, signal);
  ::pthread_sigmask(SIG_UNBLOCK, &only, nullptr);
  ::raise(signal);
}

}  // namespace

void saveHandlers() {
  const std::lock_guard lock(state().mutex);
  for (Handlers& handlers : state().handlers) {
    const struct sigaction action = currentAction(handlers.signal);
    // Node's runs once and then raises the signal again; libuv's stays.
    if (handlers.hasOriginal || (static_cast<unsigned>(action.sa_flags) & SA_RESETHAND) == 0) continue;
    handlers.original = action;
    handlers.hasOriginal = true;
  }
}

void restoreHandlers() {
  const std::lock_guard lock(state().mutex);
  for (const Handlers& handlers : state().handlers) {
    if (handlers.hasOriginal && currentAction(handlers.signal).sa_handler == SIG_DFL) {
      ::sigaction(handlers.signal, &handlers.original, nullptr);
    }
  }
}

void arm() {
  const std::lock_guard lock(state().mutex);
  if (state().armed++ == 0) state().first = Arrival{};
  for (Handlers& handlers : state().handlers) {
    struct sigaction action = currentAction(handlers.signal);
    if (action.sa_sigaction == onInterrupt || action.sa_handler == SIG_DFL || action.sa_handler == SIG_IGN)
      continue;
    handlers.wrapped = action;
    action.sa_sigaction = onInterrupt;
    action.sa_flags |= SA_SIGINFO;
    ::sigaction(handlers.signal, &action, nullptr);
  }
}

bool disarm() {
  const std::lock_guard lock(state().mutex);
  if (--state().armed > 0) return true;
  for (const Handlers& handlers : state().handlers) {
    if (currentAction(handlers.signal).sa_sigaction == onInterrupt) {
      ::sigaction(handlers.signal, &handlers.wrapped, nullptr);
    }
  }
  return false;
}

// Takes no lock, since the handler calls it.
void endProcess(int signal) {
  const Handlers& handlers = handlersOf(signal);
  if (handlers.hasOriginal) {
    ::sigaction(signal, &handlers.original, nullptr);
    raiseNow(signal);
  }
  uv_tty_reset_mode();
  struct sigaction byDefault = {};
  byDefault.sa_handler = SIG_DFL;
  ::sigaction(signal, &byDefault, nullptr);
  raiseNow(signal);
}

}  // namespace ringio::interrupts
