#include <fcntl.h>

#include "posix/system.h"
#include "posix/whole_file/whole_file.h"

namespace ringio {
namespace {

constexpr int kReadFlags = O_RDONLY | O_CLOEXEC | O_NOCTTY;

// A `ReadFile` waits for a FIFO's writer or a lease, as any open does. A `Fetch` waits for neither.
std::int64_t openToRead(const Operation& operation) {
  const char* path = operation.path.c_str();
  if (operation.code == Code::ReadFile)
    return untilCancelled(operation, [&] { return ::open(path, kReadFlags); });
  const bool noLinks = operation.has(Option::NoLinks);
  const int flags = kReadFlags | O_NONBLOCK;
  const std::int64_t result = untilCancelled(
      operation, [&] { return noLinks ? openWithoutLinks(AT_FDCWD, path, flags) : ::open(path, flags); });
  const bool lacksCall = noLinks && (result == -ENOSYS || result == -EPERM);
  return result == -EWOULDBLOCK || result == -ENXIO || lacksCall ? kDeclined : result;
}

// The caller's view if the request has one, and else the operation's contents. Null if there is not that
// much.
std::uint8_t* memoryFor(Operation& operation, std::size_t sizeBytes) {
  if (operation.data != nullptr) return sizeBytes <= operation.length ? operation.data : nullptr;
  return sizeBytes <= 2 * kInlineBytes && operation.contents.reserve(sizeBytes) ? operation.contents.data()
                                                                                : nullptr;
}

// Asks for one byte more than the file claims to have, so that getting exactly that many proves the end. Any
// other file is read until it gives 0: those in /proc claim to be empty, and on a slow mount any size may be
// stale.
std::int64_t readToEnd(Operation& operation, int fd, std::size_t claimedBytes) {
  constexpr std::size_t kFirstGuessBytes = 4096;
  std::size_t room = claimedBytes > 0 ? claimedBytes + 1 : kFirstGuessBytes;
  for (std::size_t done = 0;;) {
    if (done == room) room = room * 2 + kFirstGuessBytes;
    std::uint8_t* memory = memoryFor(operation, room);
    if (memory == nullptr) return kDeclined;
    const std::int64_t count =
        untilCancelled(operation, [&] { return ::read(fd, memory + done, room - done); });
    if (count < 0) return count == -EAGAIN ? kDeclined : count;
    done += static_cast<std::size_t>(count);
    if (count == 0 || done == claimedBytes) return static_cast<std::int64_t>(done);
  }
}

// Makes `file` the result, for JavaScript to go on with.
std::int64_t handOver(Operation& operation, UniqueFd& file, const FileStatus& status, Mounts& mounts) {
  setDescription(operation, file.get(), O_RDONLY, status, Freshness::Current, mounts);
  operation.found.traits |= value(Trait::HandedOver);
  return file.release();
}

}  // namespace

std::int64_t readWholeFile(Operation& operation, Mounts& mounts) {
  const bool fetches = operation.code == Code::Fetch;
  FileStatus status;
  operation.step = Code::Open;
  // A link may lead to a device, and opening one can have effects.
  if (fetches && !operation.has(Option::NoLinks) && statPath(operation.path.c_str(), true, status) == 0 &&
      !status.isRegular()) {
    status.copyTo(operation);
    return 0;
  }
  const std::int64_t opened = openToRead(operation);
  UniqueFd file(opened);
  if (!file) return opened;

  operation.step = Code::Stat;
  const auto stat = [&] { return statDescriptor(file.get(), Freshness::Current, status); };
  if (const std::int64_t error = whileInterrupted(operation, stat)) return error;
  if (fetches) status.copyTo(operation);
  if (fetches && !status.isRegular()) return 0;
  if (status.type() == S_IFDIR) return kDeclined;
  if (!status.isRegular() || status.sizeBytes() > operation.wholeRead.maxBytes)
    return handOver(operation, file, status, mounts);

  operation.step = Code::Read;
  const std::int64_t count = readToEnd(operation, file.get(), static_cast<std::size_t>(status.sizeBytes()));
  if (!fetches || count != kDeclined) return count;
  // It has far more than it claims. It may not be able to seek either, so it is handed over newly opened.
  // Every file is larger than this limit, so the second call cannot come here again.
  operation.wholeRead.maxBytes = -1;
  return readWholeFile(operation, mounts);
}

}  // namespace ringio
