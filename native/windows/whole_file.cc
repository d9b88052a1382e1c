#include "windows/whole_file.h"

#include <fcntl.h>

#include <algorithm>

#include "windows/opening.h"
#include "windows/pool_thread.h"

namespace ringio {
namespace {

// Gives the size of a regular file, and -1 for anything else.
std::int64_t regularSize(HANDLE handle) {
  FILE_STANDARD_INFO standard{};
  const bool regular = ::GetFileType(handle) == FILE_TYPE_DISK &&
                       ::GetFileInformationByHandleEx(handle, FileStandardInfo, &standard, sizeof standard) &&
                       !standard.Directory;
  return regular ? standard.EndOfFile.QuadPart : -1;
}

}  // namespace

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
