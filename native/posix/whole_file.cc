#include "posix/whole_file.h"

#include <fcntl.h>
#include <poll.h>

#include <cstring>
#include <new>

#include "posix/small_file.h"
#include "posix/system.h"

namespace ringio {
namespace {

// Reads until the file gives 0: files in /proc claim to be empty, and on a slow mount any size may be stale.
std::int64_t readToEnd(Operation& operation, int fd) {
  constexpr std::size_t kFirstGuessBytes = 4096;
  std::size_t capacity = static_cast<std::size_t>(operation.size) + 1;
  for (std::size_t done = 0;;) {
    if (done == capacity || capacity == 1) {
      capacity = done * 2 + kFirstGuessBytes;
      std::unique_ptr<std::uint8_t[]> larger(
          capacity > 2 * kInlineBytes ? nullptr : new (std::nothrow) std::uint8_t[capacity]);
      if (!larger) return kDeclined;
      std::memcpy(larger.get(), operation.contents.get(), done);
      operation.contents = std::move(larger);
    }
    const std::int64_t count = untilCancelled(
        operation, [&] { return ::read(fd, operation.contents.get() + done, capacity - done); });
    if (count <= 0)
      return count == 0 ? static_cast<std::int64_t>(done) : count == -EAGAIN ? kDeclined : count;
    done += static_cast<std::size_t>(count);
  }
}

// Before a writer has come, a read would report the end. `poll` waits for one.
std::int64_t awaitWriter(Operation& operation, UniqueFd& fifo, Mounts& mounts) {
  pollfd wanted{fifo.get(), POLLIN, 0};
  const std::int64_t ready = untilCancelled(operation, [&] { return ::poll(&wanted, 1, -1); });
  if (ready < 0) return ready;
  handOver(operation, fifo, Freshness::Cached, mounts);
  return operation.result;
}

std::int64_t openToRead(Operation& operation) {
  std::int64_t result = -EINTR;
  while (result == -EINTR) {
    result = operation.cancelled ? kCancelled
                                 : openWith(AT_FDCWD, operation.path.c_str(), howToRead(operation, 0));
  }
  // A lease to wait for, or no `openat2` to refuse links with.
  const bool lacksCall = operation.has(Option::NoLinks) && (result == -ENOSYS || result == -EPERM);
  return result == -EWOULDBLOCK || result == -ENXIO || lacksCall ? kDeclined : result;
}

// O_NONBLOCK, in case the path has become a FIFO since it was looked at. It means nothing to a regular file.
std::int64_t openToWrite(Operation& operation, Lane lane, Mounts& mounts) {
  const std::int64_t result = untilCancelled(operation, [&] {
    return ::open(operation.path.c_str(), operation.arg | O_CLOEXEC | O_NOCTTY | O_NONBLOCK, operation.mode);
  });
  if (result < 0) return result == -EWOULDBLOCK || result == -ENXIO ? kDeclined : result;
  if (lane == Lane::Local) return result;
  UniqueFd file(result);
  FileStatus status;
  if (statDescriptor(file.get(), Freshness::Cached, status) != 0 || !status.isRegular()) return kDeclined;
  mounts.learn(status.mount, file.get());
  return file.release();
}

}  // namespace

std::int64_t readWholeFile(Operation& operation, Mounts& mounts) {
  operation.detail = value(Code::Open);
  UniqueFd file(std::exchange(operation.fd, -1));
  if (file) return awaitWriter(operation, file, mounts);
  FileStatus status;
  if (statPath(operation.path.c_str(), true, status) == 0 && !status.isRegularOrDirectory()) {
    if (operation.code == Code::ReadFile) return kDeclined;
    status.copyTo(operation);
    return 0;
  }
  const std::int64_t opened = openToRead(operation);
  file = UniqueFd(opened);
  if (!file) return opened;
  MountKind mount = MountKind::Unknown;
  const NextStep next = inspectOpened(operation, file, Freshness::Current, mounts, mount);
  if (next == NextStep::AwaitWriter) return awaitWriter(operation, file, mounts);
  if (next == NextStep::None) return operation.result;
  operation.detail = value(Code::Read);
  const std::int64_t count = readToEnd(operation, file.get());
  // The contents of a `Fetch` must be as long as its status says.
  if (operation.code == Code::ReadFile || count == operation.size || count == kCancelled) return count;
  handOver(operation, file, Freshness::Current, mounts);
  return operation.result;
}

std::int64_t writeWholeFile(Operation& operation, Lane lane, Mounts& mounts) {
  operation.detail = value(Code::Open);
  FileStatus status;
  if (statPath(operation.path.c_str(), true, status) == 0 && !status.isRegular()) return kDeclined;
  const std::int64_t opened = openToWrite(operation, lane, mounts);
  UniqueFd file(opened);
  if (!file) return opened;
  // The file may be truncated by now, so a cancel is too late.
  operation.detail = value(Code::Write);
  while (static_cast<std::uint64_t>(operation.size) < operation.length) {
    const std::size_t rest = operation.length - static_cast<std::uint64_t>(operation.size);
    const std::int64_t count = resultOf(::write(file.get(), operation.data + operation.size, rest));
    if (count == -EINTR) continue;
    if (count <= 0) return count == 0 ? -ENOSPC : count;
    operation.size += count;
  }
  operation.detail = value(Code::Close);
  return closeDescriptor(file.release());
}

}  // namespace ringio
