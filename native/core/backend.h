#pragma once

#include <algorithm>
#include <cstdint>
#include <exception>
#include <memory>
#include <string>
#include <string_view>

#include "core/operation.h"
#include "core/workers.h"

namespace ringio {

struct LoopRefused : std::exception {};

// The JavaScript thread's event loop, as a backend sees it.
class Loop {
 public:
  virtual ~Loop() = default;
  // Has the loop call `Backend::reap` soon. Safe from any thread.
  virtual void wake() = 0;
  // Does the same whenever `fd` is readable. POSIX only. It throws `LoopRefused` if the loop will not.
  virtual void watch(int fd) = 0;
};

// Carries out operations. Every method is called on the JavaScript thread, and only `wait` may block it.
// A backend is destroyed only after it has handed every operation back.
class Backend {
 public:
  virtual ~Backend() = default;
  virtual const char* name() const = 0;
  // Takes a batch. It need not reach the system before the next `reap`.
  virtual void start(const Operations& batch) = 0;
  // Asks to end an operation whose `cancelled` is set. It is still handed back, with `kCancelled` only if it
  // had no effect.
  virtual void cancel(Operation& operation) = 0;
  // Ends the batch, and appends every operation that the system is done with. `woken` is set after a wake-up
  // or a `wait`; without it, a backend skips the system calls that only those need.
  virtual void reap(Operations& finished, bool woken) = 0;
  // The JavaScript thread has run out of callbacks, so what has gathered for the workers should start.
  virtual void endTurn() = 0;
  // While this is on, the JavaScript thread asks `hasFinished` by itself, and need not be woken. It asks once
  // more after turning it off.
  virtual void suppressWakeUps(bool suppressed) = 0;
  // Whether `reap` has something. It only reads memory.
  virtual bool hasFinished() const = 0;
  // Whether that is likely to come true before the JavaScript thread could sleep and wake up.
  virtual bool finishesSoon() const = 0;
  // Blocks until `reap` may have something. Wake-ups must not be suppressed.
  virtual void wait() = 0;
  // Does a `Code::Describe` at once.
  virtual void describe(Operation& operation) = 0;
  // Sets the position of a descriptor that nobody else is using, so there is no lock to wait for.
  virtual bool seekNow(int fd, std::int64_t position) = 0;
  // Closes a descriptor that JavaScript can no longer close, as its thread is ending.
  virtual void closeAbandoned(int fd) = 0;
  // Frees what it keeps for a descriptor that somebody else will close.
  virtual void disown(int /*fd*/) {}
};

struct BackendOptions {
  // Empty for the best one that starts.
  std::string name;
  std::uint32_t queueDepth = 0;
  PoolOptions pool;
  // Features to treat as missing, separated by commas, to run as an older kernel would.
  std::string mask;

  bool masks(std::string_view feature) const {
    for (std::string_view rest = mask; !rest.empty();) {
      const std::string_view item = rest.substr(0, rest.find(','));
      if (item == feature) return true;
      rest.remove_prefix(std::min(item.size() + 1, rest.size()));
    }
    return false;
  }
};

struct BackendChoice {
  std::unique_ptr<Backend> backend;
  // Why there is no backend, or why it is not the platform's first choice.
  std::string reason;
};

// Asks for large pages for memory that is about to be filled, which then takes far fewer faults. Only a hint.
void preferLargePages(Span memory);

// Each platform defines this once. It throws `std::system_error` if the system refuses the first threads,
// and passes on `LoopRefused`.
BackendChoice createBackend(const BackendOptions& options, Loop& loop);

}  // namespace ringio
