#pragma once

#include <fcntl.h>
#ifdef __linux__
#include <sys/syscall.h>
#endif

#include <cstdint>

#include "posix/system.h"

namespace ringio {

// The argument of Linux's `openat2`, which older headers lack.
struct OpenHow {
  std::uint64_t flags;
  std::uint64_t mode;
  std::uint64_t resolve;
};

constexpr std::uint64_t kResolveSameMount = 0x01;
constexpr std::uint64_t kResolveNoLinks = 0x04;
// From Linux 5.12: fail with EAGAIN rather than wait for a name.
constexpr std::uint64_t kResolveCached = 0x20;

inline std::int64_t openWith(int folder, const char* path, const OpenHow& how) {
  if (how.resolve == 0) return resultOf(::openat(folder, path, static_cast<int>(how.flags)));
#ifdef SYS_openat2
  return resultOf(::syscall(SYS_openat2, folder, path, &how, sizeof how));
#else
  return -ENOSYS;
#endif
}

}  // namespace ringio
