#pragma once

#include <cstdint>
#include <unordered_map>

#include "core/operation.h"
#include "posix/system.h"

namespace ringio {

// Parks reads and writes until their descriptors are ready, without a thread and without touching their
// flags.
class Readiness {
 public:
  Readiness();

  // Readable when `takeReady` has something; -1 on a system without such a descriptor.
  int fd() const { return poller_.get(); }
  // Gives false if the descriptor cannot be waited for. The operation then needs a thread.
  bool park(Operation& operation);
  void remove(Operation& operation);
  void takeReady(Operations& ready);

 private:
  // Tells the kernel what the operations parked on `fd` wait for.
  bool update(int fd, bool known);

  UniqueFd poller_;
  std::unordered_map<int, Operations> parked_;
};

}  // namespace ringio
