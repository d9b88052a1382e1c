#pragma once

#include <liburing.h>

#include <bitset>
#include <memory>
#include <string>

#include "core/backend.h"

namespace ringio {

// IORING_OP_FTRUNCATE, from Linux 6.9, which liburing 2.3 does not know.
constexpr int kOpTruncate = 55;

// One io_uring instance, set up with the best flags that the kernel takes.
class Ring {
 public:
  // Completions make `eventFd` readable. Gives nothing, and what to do about it, if the kernel refuses.
  static std::unique_ptr<Ring> create(const BackendOptions& options, int eventFd, std::string& reason);
  Ring() = default;
  ~Ring();
  Ring(const Ring&) = delete;
  Ring& operator=(const Ring&) = delete;

  bool supports(int opcode) const { return opcodes_[static_cast<std::size_t>(opcode)]; }
  // A free entry for the next batch; null if the kernel lacks the opcode, or has no room just now.
  io_uring_sqe* entryFor(int opcode);

  // Submits the batch, and calls `onCompletion(userData, result)` for all that is complete. Gives true if
  // work is left that the event descriptor will not announce.
  template <typename OnCompletion>
  bool turn(OnCompletion onCompletion) {
    // A turn of the event loop comes between this many system calls.
    constexpr int kMaxRounds = 64;
    for (int round = 0; round < kMaxRounds && hasWork(); round++) {
      // What completes during our own call is reaped right here, and needs no wake-up.
      announce(false);
      const bool entered = enter();
      unsigned head = 0;
      unsigned count = 0;
      io_uring_cqe* completion = nullptr;
      io_uring_for_each_cqe(&ring_, head, completion) {
        onCompletion(completion->user_data, completion->res);
        count++;
      }
      io_uring_cq_advance(&ring_, count);
      announce(true);
      if (!entered && count == 0) break;
    }
    return hasWork();
  }

 private:
  int setUp(const BackendOptions& options);
  void probeOpcodes(const BackendOptions& options);
  bool kernelHasWork() const;
  bool hasWork() const;
  bool enter();
  void announce(bool enabled);

  io_uring ring_{};
  bool open_ = false;
  std::bitset<256> opcodes_;
};

}  // namespace ringio
