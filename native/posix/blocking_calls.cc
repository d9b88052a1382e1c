#include "posix/blocking_calls.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/uio.h>

#include <array>
#include <cstddef>
#include <cstdio>

#include "posix/system.h"
#include "posix/whole_file.h"

namespace ringio {
namespace {

static_assert(sizeof(Span) == sizeof(iovec) && offsetof(Span, size) == offsetof(iovec, iov_len));

// `size` is what an attempt on the JavaScript thread has already moved.
ssize_t transferOnce(const Operation& operation) {
  const int fd = operation.fd;
  const off_t position = operation.position + operation.size;
  const bool positioned = operation.position >= 0;
  if (operation.code == Code::Read || operation.code == Code::Write) {
    std::uint8_t* data = operation.data + operation.size;
    const std::size_t length = operation.length - static_cast<std::uint64_t>(operation.size);
    if (operation.reads()) return positioned ? ::pread(fd, data, length, position) : ::read(fd, data, length);
    return positioned ? ::pwrite(fd, data, length, position) : ::write(fd, data, length);
  }
  const auto* vectors = reinterpret_cast<const iovec*>(operation.vectors.data());
  const auto count = static_cast<int>(operation.vectors.size());
  if (operation.reads())
    return positioned ? ::preadv(fd, vectors, count, position) : ::readv(fd, vectors, count);
  return positioned ? ::pwritev(fd, vectors, count, position) : ::writev(fd, vectors, count);
}

std::int64_t transfer(const Operation& operation) {
  while (true) {
    const std::int64_t result = untilCancelled(operation, [&] { return transferOnce(operation); });
    if (result != -EAGAIN || !operation.is(Trait::Stream)) return result;
    // The descriptor is O_NONBLOCK, which is not ours to change.
    pollfd wanted{operation.fd, static_cast<short>(operation.reads() ? POLLIN : POLLOUT), 0};
    const std::int64_t ready = untilCancelled(operation, [&] { return ::poll(&wanted, 1, -1); });
    if (ready < 0) return ready;
  }
}

std::int64_t sync(const Operation& operation) {
  return untilCancelled(operation, [&] {
#ifdef F_FULLFSYNC
    // On macOS, `fsync` stops at the drive's cache.
    return ::fcntl(operation.fd, F_FULLFSYNC) == 0 ? 0 : ::fsync(operation.fd);
#else
    return operation.has(Option::DataOnly) ? ::fdatasync(operation.fd) : ::fsync(operation.fd);
#endif
  });
}

std::int64_t allocate([[maybe_unused]] const Operation& operation) {
#ifdef __linux__
  // Not `posix_fallocate`, whose emulation writes into the file and races with other writers.
  const auto length = static_cast<off_t>(operation.length);
  return untilCancelled(operation, [&] { return ::fallocate(operation.fd, 0, operation.position, length); });
#else
  return -ENOTSUP;
#endif
}

std::int64_t advise([[maybe_unused]] const Operation& operation) {
#ifdef POSIX_FADV_NORMAL
  return -::posix_fadvise(operation.fd, 0, 0, adviceOf(operation));
#else
  return 0;
#endif
}

std::int64_t lock(const Operation& operation) {
  const int how =
      (operation.has(Option::Shared) ? LOCK_SH : LOCK_EX) | (operation.has(Option::Wait) ? 0 : LOCK_NB);
  const std::int64_t result = untilCancelled(operation, [&] { return ::flock(operation.fd, how); });
  if (result == -EWOULDBLOCK) return 0;
  return result < 0 ? result : 1;
}

std::int64_t copyRange([[maybe_unused]] const Operation& operation) {
#ifdef __linux__
  const std::int64_t result = untilCancelled(operation, [&] {
    off64_t from = operation.position;
    off64_t to = operation.position;
    return ::copy_file_range(operation.fd, &from, operation.arg, &to, operation.length, 0);
  });
  // These say that the two files cannot be copied this way, and a plain write gives any real cause again.
  for (const int refusal : {EXDEV, EINVAL, ENOSYS, EOPNOTSUPP, EPERM, EACCES, EBADF, ETXTBSY}) {
    if (result == -refusal) return kDeclined;
  }
  return result;
#else
  return kDeclined;
#endif
}

// So that a program which only looks at files gets its later answers inline too.
void learnMountOf([[maybe_unused]] const Operation& operation, [[maybe_unused]] const FileStatus& status,
                  [[maybe_unused]] Mounts& mounts) {
#ifdef O_PATH
  if (!status.isRegularOrDirectory() || mounts.find(status.mount) != MountKind::Unknown) return;
  const UniqueFd name(::open(operation.path.c_str(), O_PATH | O_CLOEXEC));
  FileStatus own;
  if (name && statDescriptor(name.get(), Freshness::Cached, own) == 0) mounts.learn(own.mount, name.get());
#endif
}

std::int64_t stat(Operation& operation, Mounts& mounts) {
  FileStatus status;
  std::int64_t result = -EINTR;
  while (result == -EINTR) {
    if (operation.cancelled) return kCancelled;
    result = operation.code == Code::Stat
                 ? statDescriptor(operation.fd, Freshness::Current, status)
                 : statPath(operation.path.c_str(), !operation.has(Option::NoFollow), status);
  }
  if (result != 0) return result;
  status.copyTo(operation);
  if (operation.code == Code::StatPath) learnMountOf(operation, status, mounts);
  return 0;
}

std::optional<Lane> open(Operation& operation, Lane lane, Mounts& mounts) {
  FileStatus status;
  const char* path = operation.path.c_str();
  if (lane != Lane::Waiting && statPath(path, true, status) == 0 && !status.isRegularOrDirectory()) {
    if (!operation.has(Option::DiskOnly)) return Lane::Waiting;
    operation.result = kDeclined;
    return std::nullopt;
  }
  // With `DiskOnly`, O_NONBLOCK makes sure that a FIFO which was swapped in just now is not waited for
  // either.
  const int flags = openFlags(operation) | (operation.has(Option::DiskOnly) ? O_NONBLOCK : 0);
  const std::int64_t opened = untilCancelled(operation, [&] { return ::open(path, flags, operation.mode); });
  // With that flag, an open that would have to wait for a lease fails instead.
  const bool leased = opened == -EWOULDBLOCK && operation.has(Option::DiskOnly);
  operation.result = leased ? kDeclined : finishOpen(operation, opened, Freshness::Current, mounts);
  return std::nullopt;
}

std::int64_t run(Operation& operation, Lane lane, Mounts& mounts) {
  const int fd = operation.fd;
  const char* path = operation.path.c_str();
  switch (operation.code) {
    case Code::Describe:
      return describeDescriptor(operation, fd, Freshness::Current, mounts);
    case Code::Close:
      return closeDescriptor(fd);
    case Code::Read:
    case Code::Write:
    case Code::ReadVector:
    case Code::WriteVector:
      return transfer(operation);
    case Code::Seek:
      static_assert(value(Whence::Start) == SEEK_SET && value(Whence::Current) == SEEK_CUR &&
                    value(Whence::End) == SEEK_END);
      return untilCancelled(operation, [&] { return ::lseek(fd, operation.position, operation.arg); });
    case Code::Stat:
    case Code::StatPath:
      return stat(operation, mounts);
    case Code::Sync:
      return sync(operation);
    case Code::Truncate:
      return untilCancelled(operation, [&] { return ::ftruncate(fd, static_cast<off_t>(operation.length)); });
    case Code::Allocate:
      return allocate(operation);
    case Code::Advise:
      return advise(operation);
    case Code::Lock:
      return lock(operation);
    case Code::Unlock:
      return untilCancelled(operation, [&] { return ::flock(fd, LOCK_UN); });
    case Code::Rename:
      return untilCancelled(operation, [&] { return ::rename(path, operation.secondPath.c_str()); });
    case Code::Unlink:
      return untilCancelled(operation, [&] { return ::unlink(path); });
    case Code::CopyRange:
      return copyRange(operation);
    case Code::ReadFile:
    case Code::Fetch:
      return readWholeFile(operation, mounts);
    case Code::WriteFile:
      return writeWholeFile(operation, lane, mounts);
    default:
      return -EINVAL;
  }
}

std::int64_t describeWith(Operation& operation, int fd, int flags, Freshness freshness, Mounts& mounts) {
  FileStatus status;
  std::int64_t result = -EINTR;
  while (result == -EINTR) result = statDescriptor(fd, freshness, status);
  if (result < 0) return result;
  if (operation.has(Option::DiskOnly) && !status.isRegularOrDirectory()) return kDeclined;
  const bool mayAsk = freshness == Freshness::Current && status.isRegularOrDirectory();
  setDescription(operation, fd, flags, status,
                 mayAsk ? mounts.learn(status.mount, fd) : mounts.find(status.mount));
  return 0;
}

}  // namespace

std::optional<Lane> runBlocking(Operation& operation, Lane lane, Mounts& mounts) {
  if (operation.code == Code::Open) return open(operation, lane, mounts);
  operation.result = run(operation, lane, mounts);
  return std::nullopt;
}

int openFlags(const Operation& operation) {
  int flags = operation.arg | O_CLOEXEC | O_NOCTTY;
#ifdef O_DIRECT
  if (operation.has(Option::Direct)) flags |= O_DIRECT;
#endif
  return flags;
}

int adviceOf([[maybe_unused]] const Operation& operation) {
#ifdef POSIX_FADV_NORMAL
  constexpr std::array kAdvice{POSIX_FADV_NORMAL,   POSIX_FADV_SEQUENTIAL, POSIX_FADV_RANDOM,
                               POSIX_FADV_WILLNEED, POSIX_FADV_DONTNEED,   POSIX_FADV_NOREUSE};
  const auto index = static_cast<std::size_t>(operation.arg);
  if (index < kAdvice.size()) return kAdvice[index];
#endif
  return -1;
}

std::int64_t describeDescriptor(Operation& operation, int fd, Freshness freshness, Mounts& mounts) {
  const int flags = ::fcntl(fd, F_GETFL);
  return flags < 0 ? -errno : describeWith(operation, fd, flags, freshness, mounts);
}

std::int64_t finishOpen(Operation& operation, std::int64_t opened, Freshness freshness, Mounts& mounts) {
  UniqueFd file(opened);
  if (!file) return opened;
  const std::int64_t result = describeWith(operation, file.get(), openFlags(operation), freshness, mounts);
  return result < 0 ? result : file.release();
}

}  // namespace ringio
