#pragma once

#include <fcntl.h>
#ifdef __linux__
#include <sys/eventfd.h>
#endif

#include <array>
#include <cstdint>

#include "posix/system.h"

namespace ringio {

// A descriptor that any thread, or the kernel, makes readable to say that there are completions.
class Notifier {
 public:
  // -1 if the system had no descriptor to give.
  int fd() const { return readEnd_.get(); }

#ifdef __linux__
  Notifier() : readEnd_(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {}
#else
  Notifier() {
    std::array<int, 2> ends{};
    if (::pipe(ends.data()) != 0) return;
    for (const int end : ends) {
      ::fcntl(end, F_SETFD, FD_CLOEXEC);
      ::fcntl(end, F_SETFL, O_NONBLOCK);
    }
    readEnd_ = UniqueFd(ends[0]);
    writeEnd_ = UniqueFd(ends[1]);
  }
#endif

  // It can fail only when full, and is readable then.
  void notify() const {
    const std::uint64_t one = 1;
    [[maybe_unused]] const auto ignored = ::write(writeEnd_ ? writeEnd_.get() : fd(), &one, sizeof one);
  }

  void clear() const {
    std::array<std::uint64_t, 64> counts;
    [[maybe_unused]] const auto ignored = ::read(fd(), counts.data(), sizeof counts);
  }

 private:
  UniqueFd readEnd_;
  UniqueFd writeEnd_;
};

}  // namespace ringio
