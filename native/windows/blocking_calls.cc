#include "windows/blocking_calls.h"

#include <algorithm>
#include <cstring>
#include <memory>

#include "windows/locks.h"
#include "windows/opening.h"
#include "windows/pool_thread.h"
#include "windows/replace/rename.h"
#include "windows/second_handle.h"
#include "windows/transfers.h"
#include "windows/whole_file.h"

namespace ringio {
namespace {

// The groups of the console, which come before those of the descriptors.
enum ConsoleGroup : int { kConsoleInput, kConsoleOutput, kConsoleGroups };

std::int64_t sync(const Operation& operation, HANDLE handle) {
  // On a pipe the call would wait for the reader, which is not what was asked.
  if (operation.is(Trait::Stream)) return kEinval;
  if (!operation.is(Trait::Directory)) return resultOf(::FlushFileBuffers(handle));
  // Flushing takes the right to write, which a folder's reader need not have; nor do all file systems flush
  // folders. NTFS journals a rename either way.
  const UniqueHandle folder = reopen(handle, FILE_ADD_FILE, FILE_FLAG_BACKUP_SEMANTICS);
  if (folder) ::FlushFileBuffers(folder.get());
  return 0;
}

std::int64_t seekAsAsked(const Operation& operation, HANDLE handle) {
  // The call would succeed on a stream, and mean nothing.
  if (operation.is(Trait::Stream)) return kEspipe;
  const auto [offset, whence] = operation.seek;
  const std::int64_t position = seek(handle, offset, whence);
  if (position != kEinval || !operation.is(Trait::Direct)) return position;
  // An unbuffered handle moves only to the start of a sector, which the end of its file need not be. No
  // transfer could start there, but the caller still learns where it is.
  if (whence == Whence::Current && offset == 0) return positionOf(handle);
  if (whence != Whence::End) return kEinval;
  LARGE_INTEGER size{};
  if (!::GetFileSizeEx(handle, &size)) return lastError();
  return size.QuadPart + offset >= 0 ? size.QuadPart + offset : kEinval;
}

// Setting the end of a file also reserves its space, unless the file is sparse or compressed.
std::int64_t resize(const Operation& operation, HANDLE handle) {
  if (operation.is(Trait::Stream)) return operation.code == Code::Allocate ? kEspipe : kEinval;
  FILE_END_OF_FILE_INFO end{};
  end.EndOfFile.QuadPart = operation.truncate.sizeBytes;
  if (operation.code == Code::Allocate) {
    end.EndOfFile.QuadPart = operation.position + static_cast<std::int64_t>(operation.length);
    LARGE_INTEGER size{};
    if (!::GetFileSizeEx(handle, &size)) return lastError();
    if (size.QuadPart >= end.EndOfFile.QuadPart) return 0;
  }
  // A handle that may only append cannot do it.
  const UniqueHandle writer = operation.is(Trait::Append) ? reopen(handle, GENERIC_WRITE) : nullptr;
  return resultOf(
      ::SetFileInformationByHandle(writer ? writer.get() : handle, FileEndOfFileInfo, &end, sizeof end));
}

}  // namespace

Placement placementOf(const Operation& operation) {
  const bool transfers = operation.reads() || operation.writes();
  if (operation.is(Trait::Terminal) && (transfers || operation.code == Code::Close)) {
    return {true, operation.reads() ? kConsoleInput : kConsoleOutput, true};
  }
  // Any call on a synchronous handle waits behind a read that is pending on it.
  if (operation.is(Trait::Stream) || operation.has(Option::Wait)) return {true};
  const bool uncached =
      operation.is(Trait::Direct) || (operation.writes() && operation.is(kWriteThroughTrait));
  const bool waits = operation.is(Trait::Remote) || operation.code == Code::Sync || (transfers && uncached);
  if (operation.is(kSecondHandleTrait)) return {waits, kConsoleGroups + operation.fd};
  // A transfer at an offset moves the position too, and puts it back.
  if (transfers || operation.code == Code::Seek) return {waits, kConsoleGroups + operation.fd, true};
  return {waits};
}

void BlockingCalls::run(Operation& operation) {
  if (operation.code == Code::Close) {
    if (operation.is(Trait::Terminal)) consoleOutput_.finish(operation.fd, handleOf(operation.fd));
    operation.result = close(operation.fd);
  } else if (operation.cancelled) {
    operation.result = kCancelled;
  } else if (operation.fd >= 0) {
    const HANDLE handle = handleOf(operation.fd);
    operation.result = handle == nullptr ? kEbadf : onHandle(operation, handle);
  } else {
    operation.result = onPath(operation, resolvePath(operation.path));
  }
}

std::int64_t BlockingCalls::close(int fd) {
  // The entry goes first, as the number may be given out again at once.
  if (const auto file = files_.take(fd); file && file->everLocked) {
    // Windows frees the locks of a closed handle only in its own time.
    unlockFile(file->forLocks ? file->forLocks.get() : handleOf(fd));
  }
  return libuv::close(fd);
}

std::int64_t BlockingCalls::onPath(Operation& operation, const SystemPath& path) {
  switch (operation.code) {
    case Code::Open:
      return openFile(operation, path, files_, port_);
    case Code::ReadFile:
      return readWholeFile(operation, path);
    case Code::WriteFile:
      return writeWholeFile(operation, path);
    case Code::StatPath:
      return PoolThread::current().untilCancelled(operation, [&] {
        return libuv::stat(path.text, !operation.has(Option::NoFollow), operation.status);
      });
    case Code::Rename:
      return renameFile(operation, path.text, resolvePath(operation.otherPath).text);
    case Code::Unlink:
      return libuv::unlink(path.text);
    default:
      return kEbadf;
  }
}

std::int64_t BlockingCalls::onHandle(Operation& operation, HANDLE handle) {
  if (suitsSecondHandle(operation) && !operation.is(kSecondHandleTrait)) {
    const auto file = files_.find(operation);
    if (file && provideSecondHandle(operation, handle, *file, port_)) return kDeclined;
  }
  switch (operation.code) {
    case Code::Describe:
      return describeHandle(handle, operation);
    case Code::Read:
    case Code::Write:
      return transfer(operation, handle, {operation.data, operation.length});
    case Code::ReadVector:
    case Code::WriteVector:
      return transferVectors(operation, handle);
    case Code::Seek:
      return seekAsAsked(operation, handle);
    case Code::Stat:
      return PoolThread::current().untilCancelled(
          operation, [&] { return libuv::stat(operation.fd, operation.status); });
    case Code::Sync:
      return sync(operation, handle);
    case Code::Truncate:
    case Code::Allocate:
      return resize(operation, handle);
    case Code::Lock:
      return operation.is(Trait::Stream) ? kEinval : lockFile(operation, handleForLocks(operation, handle));
    case Code::Unlock:
      return operation.is(Trait::Stream) ? kEinval : unlockFile(handleForLocks(operation, handle));
    default:
      return kEinval;
  }
}

std::int64_t BlockingCalls::transfer(const Operation& operation, HANDLE handle, Span bytes) {
  // The system would wait for a pipe's writer, or wake its reader.
  if (bytes.size == 0) return 0;
  if (operation.is(Trait::Terminal)) {
    return operation.reads() ? consoleInput_.read(operation, handle, bytes)
                             : consoleOutput_.write(operation, handle, bytes);
  }
  if (operation.is(Trait::Stream)) return transferOnStream(operation, handle, bytes);
  const auto file = operation.is(kSecondHandleTrait) ? files_.find(operation) : nullptr;
  // The number may have been closed by somebody else, and given out again.
  if (file && file->overlapped() != nullptr) return transferOnSecondHandle(operation, *file, bytes);
  return transferOnDisk(operation, handle, bytes);
}

// Windows scatters and gathers only whole pages of unbuffered files. One call on a copy, unlike one for each
// view, keeps an append in one piece.
std::int64_t BlockingCalls::transferVectors(Operation& operation, HANDLE handle) {
  constexpr std::size_t kAlignment = value(Limit::Alignment);
  std::size_t room = operation.length + kAlignment;
  if (!operation.contents.reserve(room)) return kEnomem;
  void* start = operation.contents.data();
  auto* copy = static_cast<std::uint8_t*>(std::align(kAlignment, operation.length, start, room));
  const auto copyViews = [&](std::size_t total) {
    std::size_t done = 0;
    for (const Span& view : operation.vectors) {
      const std::size_t size = std::min(view.size, total - done);
      if (size == 0) continue;
      operation.reads() ? std::memcpy(view.data, copy + done, size)
                        : std::memcpy(copy + done, view.data, size);
      done += size;
    }
  };
  if (operation.writes()) copyViews(operation.length);
  const std::int64_t count = transfer(operation, handle, {copy, operation.length});
  if (operation.reads() && count > 0) copyViews(static_cast<std::size_t>(count));
  return count;
}

// The layer above makes one such call on a file at a time.
HANDLE BlockingCalls::handleForLocks(const Operation& operation, HANDLE handle) {
  const auto file = files_.find(operation);
  if (!file) return handle;
  if (!file->everLocked && operation.is(Trait::Append) && !operation.is(Trait::Readable)) {
    file->forLocks = reopen(handle, GENERIC_WRITE);
  }
  file->everLocked = true;
  return file->forLocks ? file->forLocks.get() : handle;
}

}  // namespace ringio
