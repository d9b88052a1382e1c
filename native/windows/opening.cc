#include "windows/opening.h"

#include <fcntl.h>

#include <algorithm>
#include <utility>

#include "windows/inherit.h"
#include "windows/pool_thread.h"
#include "windows/transfers.h"

namespace ringio {
namespace {

// A descriptor, or the error number of the call that should have given one.
class UniqueFd {
 public:
  explicit UniqueFd(std::int64_t result) : result_(result) {}
  ~UniqueFd() {
    if (*this) libuv::close(get());
  }
  UniqueFd(const UniqueFd&) = delete;
  UniqueFd& operator=(const UniqueFd&) = delete;

  explicit operator bool() const { return result_ >= 0; }
  int get() const { return static_cast<int>(result_); }
  int release() { return static_cast<int>(std::exchange(result_, -1)); }

 private:
  std::int64_t result_;
};

bool isDirect(const Operation& operation) {
  return operation.has(Option::Direct) || (operation.open.flags & libuv::kOpenDirect) != 0;
}

int flagsForLibuv(const Operation& operation, const SystemPath& path) {
  // With a file mapping, libuv would keep a position of its own.
  int flags = operation.open.flags & ~libuv::kOpenFileMap;
  // An unbuffered handle cannot be limited to appending, so each of its writes asks for the end instead.
  if (isDirect(operation)) flags = (flags | libuv::kOpenDirect) & ~_O_APPEND;
  if (path.kind == PathKind::Device) flags &= ~(_O_CREAT | _O_TRUNC | _O_EXCL | _O_APPEND);
  return flags;
}

std::int64_t openSynchronous(const Operation& operation, const SystemPath& path) {
  if (operation.has(Option::Inherit)) {
    const std::wstring model = widePath(resolvePath(operation.otherPath).text);
    const std::int64_t result = createLike(operation, widePath(path.text), model);
    if (result != kDeclined) return result;
  }
  const int flags = flagsForLibuv(operation, path);
  return PoolThread::current().untilCancelled(
      operation, [&] { return libuv::open(path.text, flags, operation.open.permissions); });
}

// Opening a pipe again would make a second connection, so its one handle is overlapped. While every instance
// is busy it waits, as the open of a FIFO does. `WaitNamedPipe` could not be cancelled.
std::int64_t openPipe(const Operation& operation, const SystemPath& path) {
  constexpr auto kRetryInterval = std::chrono::milliseconds(10);
  const int direction = operation.open.flags & (_O_WRONLY | _O_RDWR);
  const DWORD access = (direction == _O_WRONLY ? FILE_READ_ATTRIBUTES : GENERIC_READ) |
                       (direction == _O_RDONLY ? 0 : GENERIC_WRITE);
  const std::wstring name = widePath(path.text);
  const auto connect = [&]() -> std::int64_t {
    const HANDLE pipe =
        ::CreateFileW(name.c_str(), access, kShareAll, nullptr, OPEN_EXISTING, FILE_FLAG_OVERLAPPED, nullptr);
    if (pipe == INVALID_HANDLE_VALUE) return lastError();
    const int fd = uv_open_osfhandle(pipe);
    if (fd < 0) ::CloseHandle(pipe);
    return fd < 0 ? kEmfile : fd;
  };
  PoolThread& thread = PoolThread::current();
  while (true) {
    const std::int64_t result = thread.untilCancelled(operation, connect);
    if (result != kEbusy) return result;
    if (!thread.pause(operation, kRetryInterval)) return kCancelled;
  }
}

UniqueHandle duplicate(HANDLE handle) {
  const HANDLE process = ::GetCurrentProcess();
  HANDLE copy = nullptr;
  return own(::DuplicateHandle(process, handle, process, &copy, 0, FALSE, DUPLICATE_SAME_ACCESS) ? copy
                                                                                                 : nullptr);
}

// Gives the size of a regular file, and -1 for anything else.
std::int64_t regularSize(HANDLE handle) {
  FILE_STANDARD_INFO standard{};
  const bool regular = ::GetFileType(handle) == FILE_TYPE_DISK &&
                       ::GetFileInformationByHandleEx(handle, FileStandardInfo, &standard, sizeof standard) &&
                       !standard.Directory;
  return regular ? standard.EndOfFile.QuadPart : -1;
}

}  // namespace

std::int64_t openFile(Operation& operation, const SystemPath& path, OpenFiles& files,
                      const CompletionPort& port) {
  const bool diskOnly = operation.has(Option::DiskOnly);
  if (diskOnly && path.kind != PathKind::File) return kDeclined;
  const bool pipe = path.kind == PathKind::Pipe;
  UniqueFd fd(pipe ? openPipe(operation, path) : openSynchronous(operation, path));
  if (!fd) return fd.get();
  const HANDLE handle = handleOf(fd.get());
  if (const std::int64_t error = pipe ? describeHandle(handle, operation)
                                      : describeOpened(handle, flagsForLibuv(operation, path), operation))
    return error;
  if (diskOnly && found(operation, Trait::Stream)) return kDeclined;
  if (operation.has(Option::WithStat)) {
    if (const std::int64_t error = libuv::stat(fd.get(), operation.status)) return error;
  }
  operation.found.traits |= value(kOwnTrait);
  if (found(operation, Trait::Disk) && (operation.open.flags & _O_APPEND) != 0)
    operation.found.traits |= value(Trait::Append);

  auto file = std::make_shared<OpenFile>();
  if (pipe) {
    UniqueHandle overlapped = duplicate(handle);
    if (overlapped && port.attach(overlapped.get())) file->setOverlapped(std::move(overlapped));
    file->writeLimitBytes = pipeWriteLimit(handle);
  }
  files.add(fd.get(), std::move(file));
  return fd.release();
}

std::int64_t readWholeFile(Operation& operation, const SystemPath& path) {
  if (path.kind != PathKind::File) return kDeclined;
  operation.step = Code::Open;
  PoolThread& thread = PoolThread::current();
  const UniqueFd fd(thread.untilCancelled(operation, [&] { return libuv::open(path.text, _O_RDONLY, 0); }));
  if (!fd) return fd.get();
  const HANDLE file = handleOf(fd.get());
  const std::int64_t size = regularSize(file);
  if (size < 0 || size > value(Limit::WholeFileBytes)) return kDeclined;
  if (!operation.contents.reserve(static_cast<std::size_t>(size) + 1)) return kDeclined;

  operation.step = Code::Read;
  for (std::int64_t done = 0; done <= size;) {
    const std::int64_t count = thread.untilCancelled(operation, [&]() -> std::int64_t {
      DWORD bytes = 0;
      const auto room = static_cast<DWORD>(size + 1 - done);
      return ::ReadFile(file, operation.contents.data() + done, room, &bytes, nullptr) ? bytes : lastError();
    });
    if (count <= 0) return count < 0 ? count : done;
    done += count;
  }
  // It has grown.
  return kDeclined;
}

std::int64_t writeWholeFile(Operation& operation, const SystemPath& path) {
  if (path.kind != PathKind::File || isDirect(operation)) return kDeclined;
  operation.step = Code::Open;
  UniqueFd fd(openSynchronous(operation, path));
  if (!fd) return fd.get();
  const HANDLE file = handleOf(fd.get());
  if (regularSize(file) < 0) return kDeclined;

  // The file may be truncated by now, so a cancel is too late.
  operation.step = Code::Write;
  while (operation.doneBytes < operation.length) {
    const std::uint64_t rest = operation.length - operation.doneBytes;
    const auto size = static_cast<DWORD>(std::min<std::uint64_t>(rest, MAXLONG));
    DWORD bytes = 0;
    if (!::WriteFile(file, operation.data + operation.doneBytes, size, &bytes, nullptr)) {
      return ::GetLastError() == ERROR_ACCESS_DENIED ? kEbadf : lastError();
    }
    if (bytes == 0) return kEnospc;
    operation.doneBytes += bytes;
  }
  operation.step = Code::Sync;
  if (operation.has(Option::Flush) && !::FlushFileBuffers(file)) return lastError();
  operation.step = Code::Close;
  return libuv::close(fd.release());
}

}  // namespace ringio
