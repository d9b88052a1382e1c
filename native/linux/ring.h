#pragma once

#include <liburing.h>

#include <bitset>
#include <memory>
#include <string>

#include "core/backend.h"

namespace ringio {

// Which of an operation's requests a completion belongs to. It is kept in the low bits of the operation's
// address.
enum class RequestKind : std::uint8_t { Transfer, CachedRead, Cancel };

constexpr std::uint64_t kRequestKindMask = 3;
static_assert(alignof(Operation) > kRequestKindMask);

inline std::uint64_t userDataOf(const Operation& operation, RequestKind kind) {
  return reinterpret_cast<std::uintptr_t>(&operation) | static_cast<std::uint64_t>(kind);
}

// One io_uring instance, set up with the best flags that the kernel takes.
class Ring {
 public:
  // With `Deferred` (Linux 6.1), completions wait for our next call instead of interrupting the thread one by
  // one.
  enum class Delivery : std::uint8_t { Deferred, Prompt };

  // Completions make `eventFd` readable. Gives nothing, and what to do about it, if the kernel refuses.
  static std::unique_ptr<Ring> create(const BackendOptions& options, Delivery delivery, int eventFd,
                                      std::string& reason);
  Ring() = default;
  ~Ring();
  Ring(const Ring&) = delete;
  Ring& operator=(const Ring&) = delete;

  bool supports(int opcode) const { return opcodes_[static_cast<std::size_t>(opcode)]; }
  // A free entry for the next batch; null if the kernel lacks the opcode, or has no room just now.
  io_uring_sqe* entryFor(int opcode);

  // Whether `submitAndReap` has anything to do. It only reads memory.
  bool hasWork() const;
  // While this is on, the thread asks `hasWork` by itself, and the event descriptor stays quiet.
  void suppressWakeUps(bool suppressed);

  // Submits the batch, and calls `onCompletion(operation, kind, result)` for all that is complete. Gives
  // true if work is left that the event descriptor will not announce.
  template <typename OnCompletion>
  bool submitAndReap(OnCompletion onCompletion) {
    // A turn of the event loop comes between this many system calls.
    constexpr int kMaxRounds = 64;
    for (int round = 0; round < kMaxRounds && hasWork(); round++) {
      // What completes during our own call is reaped right here, and needs no wake-up.
      setEventFdEnabled(false);
      const bool entered = enter();
      unsigned head = 0;
      unsigned count = 0;
      io_uring_cqe* completion = nullptr;
      io_uring_for_each_cqe(&ring_, head, completion) {
        const auto address = static_cast<std::uintptr_t>(completion->user_data & ~kRequestKindMask);
        const auto kind = static_cast<RequestKind>(completion->user_data & kRequestKindMask);
        onCompletion(*reinterpret_cast<Operation*>(address), kind, completion->res);
        count++;
      }
      io_uring_cq_advance(&ring_, count);
      setEventFdEnabled(!wakeUpsSuppressed_);
      if (!entered && count == 0) break;
    }
    return hasWork();
  }

 private:
  int setUp(const BackendOptions& options, Delivery delivery);
  void probeOpcodes(const BackendOptions& options);
  bool kernelHasWork() const;
  bool enter();
  void setEventFdEnabled(bool enabled);

  io_uring ring_{};
  bool open_ = false;
  bool wakeUpsSuppressed_ = false;
  std::bitset<256> opcodes_;
};

}  // namespace ringio
