#include <fcntl.h>
#include <sys/stat.h>

#include <cstdio>
#include <string>

#include "posix/blocking_calls.h"
#include "posix/system.h"
#include "posix/whole_file/attributes.h"
#include "posix/whole_file/whole_file.h"

namespace ringio {
namespace {

std::int64_t writeAll(Operation& operation, int fd) {
  operation.step = Code::Write;
  while (operation.doneBytes < operation.length) {
    const std::int64_t count = retryOnEintr([&] {
      return ::write(fd, operation.data + operation.doneBytes, operation.length - operation.doneBytes);
    });
    if (count <= 0) return count == 0 ? -ENOSPC : count;
    operation.doneBytes += static_cast<std::uint64_t>(count);
  }
  return 0;
}

std::int64_t flushAndClose(Operation& operation, UniqueFd& file, bool flush) {
  operation.step = Code::Sync;
  if (const std::int64_t error = flush ? retryOnEintr([&] { return syncFile(file.get(), false); }) : 0)
    return error;
  operation.step = Code::Close;
  return closeDescriptor(file.release(), true);
}

// After the last write, and in this order, since a write and a change of owner each clear the set-ID bits.
std::int64_t inherit(int fd, const char* oldPath, const struct stat& old) {
  struct stat own;
  if (::fstat(fd, &own) != 0) return -errno;
  mode_t mode = old.st_mode & 07777;
  if (own.st_uid != old.st_uid || own.st_gid != old.st_gid) {
    std::int64_t result = resultOf(::fchown(fd, old.st_uid, old.st_gid));
    if (isRefusal(result)) {
      result = resultOf(::fchown(fd, static_cast<uid_t>(-1), old.st_gid));
      // They would now lend this user's rights, not the old owner's.
      mode &= ~mode_t{06000};
    }
    if (result < 0 && !isRefusal(result)) return result;
  }
  if (const std::int64_t error = inheritAttributes(fd, oldPath)) return error;
  const std::int64_t result = mode == (own.st_mode & 07777) ? 0 : resultOf(::fchmod(fd, mode));
  return isRefusal(result) ? 0 : result;
}

// Makes the temporary file all that the target is going to be, on the disk, and closes it.
std::int64_t fill(Operation& operation, UniqueFd& file, const struct stat* old) {
  if (const std::int64_t error = writeAll(operation, file.get())) return error;
  operation.step = Code::Stat;
  if (const std::int64_t error = old != nullptr ? inherit(file.get(), operation.path.c_str(), *old) : 0)
    return error;
  if (operation.cancelled) return kCancelled;
  if (const std::int64_t error = flushAndClose(operation, file, true)) return error;
  return operation.cancelled ? kCancelled : 0;
}

// Gives the descriptor with the shield up. Anything but a regular file is declined, and stays unopened.
std::int64_t openRegular(Operation& operation, const Shield& shield) {
  const char* path = operation.path.c_str();
  const int flags = openFlags(operation) | O_NONBLOCK;
  const auto open = [&](int more) {
    return untilCancelled(operation, [&] { return ::open(path, flags | more, operation.open.permissions); });
  };
  // A new file needs no look first, which would be a second search of its folder.
  if (const std::int64_t made = (flags & O_CREAT) != 0 ? open(O_EXCL) : -EEXIST; made >= 0) {
    shield();
    return made;
  }
  FileStatus status;
  if (statPath(path, true, status) == 0 && !status.isRegular()) return kDeclined;
  // The open truncates. It waits for nobody: with O_NONBLOCK, not even for a FIFO that was swapped in just
  // now.
  shield();
  return open(0);
}

}  // namespace

std::int64_t writeWholeFile(Operation& operation, const Shield& shield) {
  operation.step = Code::Open;
  const std::int64_t opened = openRegular(operation, shield);
  UniqueFd file(opened);
  if (!file) return opened == -EWOULDBLOCK || opened == -ENXIO ? kDeclined : opened;
  if (const std::int64_t error = writeAll(operation, file.get())) return error;
  return flushAndClose(operation, file, operation.has(Option::Flush));
}

// Whatever is out of the ordinary before the first byte is declined, and the caller's own steps then report
// it.
std::int64_t writeAtomically(Operation& operation, const Shield& shield) {
  const std::size_t nameAt = operation.path.rfind('/') + 1;
  const std::string folderPath = nameAt == 0 ? "." : operation.path.substr(0, nameAt);
  const char* name = operation.path.c_str() + nameAt;
  const char* temporary = operation.otherPath.c_str();
  const UniqueFd folder(::open(folderPath.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!folder || *name == '\0') return kDeclined;
  struct stat old;
  const std::int64_t looked = resultOf(::fstatat(folder.get(), name, &old, AT_SYMLINK_NOFOLLOW));
  const bool exists = looked == 0;
  if (exists ? !S_ISREG(old.st_mode) : looked != -ENOENT) return kDeclined;

  shield();
  if (operation.cancelled) return kCancelled;
  // Nobody else may open it before it has the old file's owner and permissions.
  UniqueFd file(::openat(folder.get(), temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
                         exists ? 0600 : operation.open.permissions));
  if (!file) return kDeclined;
  std::int64_t result = fill(operation, file, exists ? &old : nullptr);
  if (result == 0) {
    operation.step = Code::Rename;
    result = retryOnEintr([&] { return ::renameat(folder.get(), temporary, folder.get(), name); });
  }
  if (result != 0) {
    if (file) closeDescriptor(file.release(), false);
    ::unlinkat(folder.get(), temporary, 0);
    return result;
  }
  operation.step = Code::Sync;
  result = retryOnEintr([&] { return syncFile(folder.get(), false); });
  return isRefusal(result) ? 0 : result;
}

}  // namespace ringio
