#include "posix/blocking_calls.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/uio.h>

#include <array>
#include <cstddef>
#include <cstdio>

#include "posix/libuv_calls.h"
#include "posix/name_calls.h"
#include "posix/system.h"
#include "posix/tree/folders.h"
#include "posix/whole_file/attributes.h"
#include "posix/whole_file/copying.h"
#include "posix/whole_file/whole_file.h"

namespace ringio {
namespace {

static_assert(sizeof(Span) == sizeof(iovec) && offsetof(Span, size) == offsetof(iovec, iov_len));

// `doneBytes` is what an attempt on the JavaScript thread has already moved.
ssize_t transferOnce(const Operation& operation) {
  const int fd = operation.fd;
  const off_t position = operation.position + static_cast<off_t>(operation.doneBytes);
  const bool positioned = operation.position >= 0;
  if (!operation.vectored()) {
    std::uint8_t* data = operation.data + operation.doneBytes;
    const std::size_t length = operation.length - operation.doneBytes;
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
  constexpr std::array kAdvice{POSIX_FADV_NORMAL,   POSIX_FADV_SEQUENTIAL, POSIX_FADV_RANDOM,
                               POSIX_FADV_WILLNEED, POSIX_FADV_DONTNEED,   POSIX_FADV_NOREUSE};
  const auto index = static_cast<std::size_t>(operation.advise.advice);
  return index < kAdvice.size() ? -::posix_fadvise(operation.fd, 0, 0, kAdvice[index]) : -EINVAL;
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

std::int64_t stat(Operation& operation) {
  FileStatus status;
  const std::int64_t result = whileInterrupted(operation, [&] {
    return operation.code == Code::Stat
               ? statDescriptor(operation.fd, Freshness::Current, status)
               : statPath(operation.path.c_str(), !operation.has(Option::NoFollow), status);
  });
  if (result == 0) status.copyTo(operation);
  return result;
}

std::int64_t open(Operation& operation, const Shield& shield, Mounts& mounts) {
  const bool diskOnly = operation.has(Option::DiskOnly);
  const char* path = operation.path.c_str();
  const int flags = openFlags(operation);
  FileStatus status;
  if (diskOnly && statPath(path, true, status) == 0 && !status.isRegularOrDirectory()) return kDeclined;
  // It waits for nobody, and may make a file that the caller has to know of.
  if (diskOnly && (flags & (O_CREAT | O_TRUNC)) != 0) shield();
  // O_NONBLOCK makes sure that a FIFO which was swapped in just now is not waited for either, nor is a lease.
  const std::int64_t opened = untilCancelled(operation, [&] {
    return ::open(path, diskOnly ? flags | O_NONBLOCK : flags, operation.open.permissions);
  });
  UniqueFd file(opened);
  if (!file) return diskOnly && opened == -EWOULDBLOCK ? kDeclined : opened;

  // A cancel is too late now, as the open may have truncated the file.
  shield();
  std::int64_t result = -EINTR;
  while (result == -EINTR) result = statDescriptor(file.get(), Freshness::Current, status);
  if (result < 0) return result;
  if (diskOnly && !status.isRegularOrDirectory()) return kDeclined;
  setDescription(operation, file.get(), flags, status, Freshness::Current, mounts);
  if (operation.has(Option::WithStat)) status.copyTo(operation);
  return file.release();
}

std::int64_t openFolderBelow(Operation& operation) {
  operation.found = {
      value(Trait::Directory) | value(Trait::Readable) | (operation.traits & value(Trait::Remote)), 0};
  return whileInterrupted(operation, [&] {
    return openBelow(operation.fd, operation.otherPath, O_RDONLY, operation.has(Option::FollowLinks));
  });
}

}  // namespace

std::int64_t runBlocking(Operation& operation, const Shield& shield, Mounts& mounts) {
  const int fd = operation.fd;
  switch (operation.code) {
    case Code::Open:
      return open(operation, shield, mounts);
    case Code::OpenUnowned:
      return untilCancelled(operation, [&] {
        return ::open(operation.path.c_str(), operation.open.flags | O_CLOEXEC, operation.open.permissions);
      });
    case Code::Describe:
      return describeDescriptor(operation, Freshness::Current, mounts);
    case Code::Close:
      return closeDescriptor(fd, operation.is(Trait::Disk) && operation.is(Trait::Writable));
    case Code::Read:
    case Code::Write:
    case Code::ReadVector:
    case Code::WriteVector:
      return operation.has(Option::ToTheEnd) ? callLibuv(operation) : transfer(operation);
    case Code::Seek:
      static_assert(value(Whence::Start) == SEEK_SET && value(Whence::Current) == SEEK_CUR &&
                    value(Whence::End) == SEEK_END);
      return untilCancelled(operation,
                            [&] { return ::lseek(fd, operation.seek.offset, value(operation.seek.whence)); });
    case Code::Stat:
    case Code::StatPath:
      return stat(operation);
    case Code::Sync:
      return untilCancelled(operation, [&] { return syncFile(fd, operation.has(Option::DataOnly)); });
    case Code::Truncate:
      return untilCancelled(operation, [&] { return ::ftruncate(fd, operation.truncate.sizeBytes); });
    case Code::Allocate:
      return allocate(operation);
    case Code::Advise:
      return advise(operation);
    case Code::Lock:
      return lock(operation);
    case Code::Unlock:
      return untilCancelled(operation, [&] { return ::flock(fd, LOCK_UN); });
    case Code::CopyRange:
      return copyRange(operation);
    case Code::ReadFile:
    case Code::Fetch:
      return readWholeFile(operation, mounts);
    case Code::WriteFile:
      return writeWholeFile(operation, shield);
    case Code::AtomicWrite:
      return writeAtomically(operation, shield);
    case Code::Scan:
      return scanFolders(operation);
    case Code::OpenBelow:
      return openFolderBelow(operation);
    case Code::ChangeEntries:
      return changeEntries(operation);
    case Code::ChangeFileMode:
      return untilCancelled(operation,
                            [&] { return ::fchmod(fd, static_cast<mode_t>(operation.mode.permissions)); });
    case Code::ChangeFileOwner:
      return untilCancelled(operation,
                            [&] { return ::fchown(fd, operation.owner.uid, operation.owner.gid); });
    case Code::InheritAttributes:
      return inheritAttributes(fd, operation.otherPath.c_str());
    case Code::SetTimes:
    case Code::SetFileTimes:
    case Code::CopyFile:
      return callLibuv(operation);
    default:
      return callOnName(operation);
  }
}

std::int64_t describeDescriptor(Operation& operation, Freshness freshness, Mounts& mounts) {
  const int flags = ::fcntl(operation.fd, F_GETFL);
  if (flags < 0) return -errno;
  FileStatus status;
  const std::int64_t result =
      whileInterrupted(operation, [&] { return statDescriptor(operation.fd, freshness, status); });
  if (result == 0) setDescription(operation, operation.fd, flags, status, freshness, mounts);
  return result;
}

int openFlags(const Operation& operation) {
  int flags = operation.open.flags | O_CLOEXEC | O_NOCTTY;
#ifdef O_DIRECT
  if (operation.has(Option::Direct)) flags |= O_DIRECT;
#endif
  return flags;
}

int syncFile(int fd, [[maybe_unused]] bool dataOnly) {
#ifdef F_FULLFSYNC
  // On macOS, `fsync` stops at the drive's cache.
  return ::fcntl(fd, F_FULLFSYNC) == 0 ? 0 : ::fsync(fd);
#else
  return dataOnly ? ::fdatasync(fd) : ::fsync(fd);
#endif
}

}  // namespace ringio
