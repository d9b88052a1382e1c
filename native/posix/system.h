#pragma once

#include <sys/utsname.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/syscall.h>
#endif

#include <cerrno>
#include <charconv>
#include <cstdint>
#include <cstdio>
#include <string_view>
#include <utility>

#include "core/operation.h"

namespace ringio {

// A system call's result in the protocol's form. On POSIX, libuv's error numbers are the system's, negated.
inline std::int64_t resultOf(std::int64_t returned) {
  return returned < 0 ? -errno : returned;
}

// Repeats `call`, which gives a result, after any signal but the pool's interrupt.
template <typename Call>
std::int64_t whileInterrupted(const Operation& operation, Call call) {
  while (!operation.cancelled) {
    const std::int64_t result = call();
    if (result != -EINTR) return result;
  }
  return kCancelled;
}

// The same for a bare system call.
template <typename Call>
std::int64_t untilCancelled(const Operation& operation, Call call) {
  return whileInterrupted(operation, [&] { return resultOf(call()); });
}

// Repeats a call that a stray signal cut short. It is for the steps that a cancel must not stop.
template <typename Call>
std::int64_t retryOnEintr(Call call) {
  std::int64_t result = -EINTR;
  while (result == -EINTR) result = resultOf(call());
  return result;
}

// The descriptor is gone whatever `close` says, so it is never repeated. But a network or FUSE file system
// may have been sending what was `written`, and then an interruption has lost it.
inline std::int64_t closeDescriptor(int fd, bool written) {
#if defined(__linux__) && !defined(__GLIBC__)
  // musl's `close` hides the interruption.
  const std::int64_t result = resultOf(::syscall(SYS_close, fd));
#else
  const std::int64_t result = resultOf(::close(fd));
#endif
  return result == -EINPROGRESS || (result == -EINTR && !written) ? 0 : result;
}

// `openat2` of Linux 5.6 with links refused, which older headers and C libraries lack.
inline long openWithoutLinks([[maybe_unused]] int folder, [[maybe_unused]] const char* path,
                             [[maybe_unused]] int flags) {
#ifdef SYS_openat2
  constexpr std::uint64_t kResolveNoSymlinks = 0x04;
  const struct {
    std::uint64_t flags, mode, resolve;
  } how{static_cast<std::uint64_t>(flags), 0, kResolveNoSymlinks};
  return ::syscall(SYS_openat2, folder, path, &how, sizeof how);
#else
  errno = ENOSYS;
  return -1;
#endif
}

class UniqueFd {
 public:
  UniqueFd() = default;
  // Takes a result, which need not be a descriptor.
  explicit UniqueFd(std::int64_t result) : fd_(result < 0 ? -1 : static_cast<int>(result)) {}
  UniqueFd(UniqueFd&& other) noexcept : fd_(other.release()) {}
  UniqueFd& operator=(UniqueFd&& other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~UniqueFd() {
    if (fd_ >= 0) ::close(fd_);
  }

  explicit operator bool() const { return fd_ >= 0; }
  int get() const { return fd_; }
  int release() { return std::exchange(fd_, -1); }

 private:
  int fd_ = -1;
};

// Whether this is Linux of at least the given version.
inline bool isLinuxSince(int major, int minor) {
  utsname system{};
  if (::uname(&system) != 0 || std::string_view(system.sysname) != "Linux") return false;
  std::pair version{0, 0};
  const char* end = std::end(system.release);
  const char* dot = std::from_chars(system.release, end, version.first).ptr;
  if (*dot == '.') std::from_chars(dot + 1, end, version.second);
  return version >= std::pair{major, minor};
}

}  // namespace ringio
