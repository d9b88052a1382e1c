// Linux has more to choose from, in linux/create_backend.cc.
#ifndef __linux__

#include "core/backend.h"
#include "posix/threads_backend.h"

namespace ringio {

BackendChoice createBackend(const BackendOptions& options, Loop& loop) {
  if (!options.name.empty() && options.name != "threads") return {nullptr, "this system does not have it"};
  std::string reason;
  auto threads = ThreadsBackend::create(options, reason);
  if (threads) threads->attach(loop);
  return {std::move(threads), reason};
}

}  // namespace ringio

#endif
