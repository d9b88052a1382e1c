#include "posix/whole_file/copying.h"

#ifdef __linux__
#include <sys/ioctl.h>

#include <algorithm>
#include <array>

#include "posix/system.h"

namespace ringio {
namespace {

// FICLONE, whose header clashes with the C library's.
constexpr unsigned long kCloneRequest = _IOW(0x94, 9, int);
// A cancel takes effect between two parts.
constexpr std::int64_t kPartBytes = 2 << 20;
// Up to here, a read and a write cost less than having the kernel copy.
constexpr std::int64_t kBufferBytes = 65536;

bool hasHoles(const struct stat& status) {
  return S_ISREG(status.st_mode) && status.st_blocks * 512 < status.st_size;
}

// These give the count, which is 0 at the end of the source.

std::int64_t copyInKernel(int source, int target, std::int64_t position, std::int64_t length) {
  const std::int64_t result = retryOnEintr([&] {
    off_t from = position;
    off_t to = position;
    return ::copy_file_range(source, &from, target, &to, static_cast<std::size_t>(length), 0);
  });
  // These say that the two files cannot be copied this way, and a plain write gives any real cause again.
  for (const int refusal : {EXDEV, EINVAL, ENOSYS, EOPNOTSUPP, EPERM, EACCES, EBADF, ETXTBSY}) {
    if (result == -refusal) return kDeclined;
  }
  return result;
}

std::int64_t copyThroughMemory(int source, int target, std::int64_t position, std::int64_t length) {
  std::array<char, kBufferBytes> buffer;
  std::int64_t done = 0;
  while (done < length) {
    const auto wanted = static_cast<std::size_t>(std::min(length - done, kBufferBytes));
    const std::int64_t count =
        retryOnEintr([&] { return ::pread(source, buffer.data(), wanted, position + done); });
    if (count < 0) return count;
    for (std::int64_t written = 0; written < count;) {
      const std::int64_t more = retryOnEintr([&] {
        return ::pwrite(target, buffer.data() + written, static_cast<std::size_t>(count - written),
                        position + done + written);
      });
      if (more <= 0) return more == 0 ? -ENOSPC : more;
      written += more;
    }
    done += count;
    if (count < static_cast<std::int64_t>(wanted)) break;
  }
  return done;
}

std::int64_t copyEitherWay(int source, int target, std::int64_t position, std::int64_t length) {
  const std::int64_t count =
      length > kBufferBytes ? copyInKernel(source, target, position, length) : kDeclined;
  // Linux 5.3 to 5.18 may give 0 for a virtual file, such as one in /proc; see copy_file_range(2).
  return count == kDeclined || count == 0 ? copyThroughMemory(source, target, position, length) : count;
}

// Passes over the hole at `position`, however long, or copies some of the data there.
std::int64_t copySparsely(int source, const struct stat& status, int target, std::int64_t position,
                          std::int64_t length) {
  std::int64_t data = resultOf(::lseek(source, position, SEEK_DATA));
  if (data == -ENXIO) data = std::max<std::int64_t>(status.st_size, position);
  if (data > position) {
    const std::int64_t result = retryOnEintr([&] { return ::ftruncate(target, data); });
    return result < 0 ? result : data - position;
  }
  const std::int64_t hole = data < 0 ? -1 : ::lseek(source, position, SEEK_HOLE);
  return copyEitherWay(source, target, position,
                       hole > position ? std::min(length, hole - position) : length);
}

}  // namespace

std::int64_t copyRange(Operation& operation) {
  const int target = operation.copyRange.targetFd;
  const auto length = static_cast<std::int64_t>(operation.length);
  struct stat from;
  struct stat to;
  if (operation.cancelled) return kCancelled;
  const bool sparse = ::fstat(operation.fd, &from) == 0 && hasHoles(from) && ::fstat(target, &to) == 0 &&
                      S_ISREG(to.st_mode) && to.st_size == operation.position;
  // A small file in /sys only looks sparse. Its mount is of no known kind, and so counts as `Trait::Remote`.
  if (sparse && (from.st_size > kBufferBytes || !operation.is(Trait::Remote)))
    return copySparsely(operation.fd, from, target, operation.position, length);
  return copyInKernel(operation.fd, target, operation.position, length);
}

std::int64_t copyContents(int source, const struct stat& status, int target, bool& mayClone,
                          const std::function<bool(std::int64_t)>& advance) {
  if (mayClone && status.st_size > 0) {
    if (::ioctl(target, kCloneRequest, source) == 0) {
      advance(status.st_size);
      return 0;
    }
    mayClone = false;
  }
  for (std::int64_t position = 0;;) {
    // One byte more than the file claims to have, so that getting exactly that many proves the end.
    const std::int64_t length =
        position < status.st_size ? std::min(status.st_size - position + 1, kPartBytes) : kBufferBytes;
    const std::int64_t count = hasHoles(status) ? copySparsely(source, status, target, position, length)
                                                : copyEitherWay(source, target, position, length);
    if (count <= 0) return count;
    position += count;
    const bool goesOn = advance(count);
    if (position == status.st_size && count < length) return 0;
    if (!goesOn) return kCancelled;
  }
}

}  // namespace ringio

#else

std::int64_t ringio::copyRange(Operation&) {
  return kDeclined;
}

#endif
