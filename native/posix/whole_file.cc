#include "posix/whole_file.h"

#include <fcntl.h>

#include "posix/system.h"

namespace ringio {
namespace {

// O_NONBLOCK, in case the path has become a FIFO since it was looked at. It means nothing to a regular file.
std::int64_t openRegular(Operation& operation, int flags, Mounts& mounts, FileStatus& status) {
  operation.detail = value(Code::Open);
  const std::int64_t result = untilCancelled(operation, [&] {
    return ::open(operation.path.c_str(), flags | O_CLOEXEC | O_NOCTTY | O_NONBLOCK, operation.mode);
  });
  if (result < 0) return result == -EWOULDBLOCK || result == -ENXIO ? kDeclined : result;
  UniqueFd file(result);
  if (statDescriptor(file.get(), Freshness::Cached, status) != 0 || !status.isRegular()) return kDeclined;
  mounts.learn(status.mount, file.get());
  return file.release();
}

}  // namespace

std::int64_t readWholeFile(Operation& operation, Mounts& mounts) {
  FileStatus status;
  const bool found = statPath(operation.path.c_str(), true, status) == 0;
  if (found && (!status.isRegular() || status.sizeBytes() > kWholeFileBytes)) return kDeclined;
  const std::int64_t opened = openRegular(operation, O_RDONLY, mounts, status);
  const UniqueFd file(opened);
  if (!file) return opened;
  operation.detail = value(Code::Read);
  const std::int64_t result =
      readToEnd(operation, status.sizeBytes(), [&](void* into, std::size_t size, std::size_t) {
        return untilCancelled(operation, [&] { return ::read(file.get(), into, size); });
      });
  return result == -EAGAIN ? kDeclined : result;
}

std::int64_t writeWholeFile(Operation& operation, Mounts& mounts) {
  FileStatus status;
  if (statPath(operation.path.c_str(), true, status) == 0 && !status.isRegular()) return kDeclined;
  const std::int64_t opened = openRegular(operation, operation.arg, mounts, status);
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
