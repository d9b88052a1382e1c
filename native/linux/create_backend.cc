#include <utility>

#include "core/backend.h"
#include "linux/ring.h"
#include "linux/uring_backend.h"
#include "posix/threads_backend.h"

namespace ringio {

BackendChoice createBackend(const BackendOptions& options, Loop& loop) {
  const bool forced = !options.name.empty();
  if (forced && options.name != "io_uring" && options.name != "threads")
    return {nullptr, "Linux does not have it"};
  std::string reason;
  auto threads = ThreadsBackend::create(options, reason);
  if (!threads) return {nullptr, reason};
  auto ring = options.name == "threads"
                  ? nullptr
                  : Ring::create(options, Ring::Delivery::Deferred, threads->notifier().fd(), reason);
  if (!ring && options.name == "io_uring") return {nullptr, reason};
  threads->attach(loop);
  if (!ring) return {std::move(threads), reason};
  return {std::make_unique<UringBackend>(options, std::move(threads), std::move(ring)), ""};
}

}  // namespace ringio
