#include "windows/opening.h"

#include <fcntl.h>

#include <utility>

#include "windows/pool_thread.h"
#include "windows/replace/inherit.h"
#include "windows/transfers.h"

namespace ringio {
namespace {

int flagsForLibuv(const Operation& operation, const SystemPath& path) {
  // With a file mapping, libuv would keep a position of its own.
  int flags = operation.open.flags & ~libuv::kOpenFileMap;
  // An unbuffered handle cannot be limited to appending, so each of its writes asks for the end instead.
  if (isDirect(operation)) flags = (flags | libuv::kOpenDirect) & ~_O_APPEND;
  if (path.kind == PathKind::Device) flags &= ~(_O_CREAT | _O_TRUNC | _O_EXCL | _O_APPEND);
  return flags;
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
    UniqueHandle pipe = own(::CreateFileW(name.c_str(), access, kShareAll, nullptr, OPEN_EXISTING,
                                          FILE_FLAG_OVERLAPPED, nullptr));
    return pipe ? descriptorOf(std::move(pipe)) : lastError();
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

}  // namespace

bool isDirect(const Operation& operation) {
  return operation.has(Option::Direct) || (operation.open.flags & libuv::kOpenDirect) != 0;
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

}  // namespace ringio
