#pragma once

#include <windows.h>

#include <cstdint>
#include <memory>
#include <utility>

#include "core/operation.h"
#include "windows/libuv.h"

namespace ringio {

// libuv's numbers on Windows, which are part of its ABI.
constexpr std::int64_t kEacces = -4092;
constexpr std::int64_t kEbadf = -4083;
constexpr std::int64_t kEbusy = -4082;
constexpr std::int64_t kEcanceled = -4081;
constexpr std::int64_t kEinval = -4071;
constexpr std::int64_t kEio = -4070;
constexpr std::int64_t kEmfile = -4066;
constexpr std::int64_t kEnomem = -4057;
constexpr std::int64_t kEnospc = -4055;
constexpr std::int64_t kEperm = -4048;
constexpr std::int64_t kEpipe = -4047;
constexpr std::int64_t kEspipe = -4041;

// As Node opens files: others may read, write, rename and delete them meanwhile.
constexpr DWORD kShareAll = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;

// The number that this Node gives for a Win32 error.
inline std::int64_t errorNumber(DWORD error) {
  if (error == ERROR_NEGATIVE_SEEK) return kEinval;
  return error == ERROR_SUCCESS ? kEio : uv_translate_sys_error(static_cast<int>(error));
}

// These three must follow their call directly: taking a lock or freeing memory may change the last error.
inline std::int64_t lastError() {
  return errorNumber(::GetLastError());
}

inline DWORD win32ErrorOf(BOOL succeeded) {
  return succeeded ? ERROR_SUCCESS : ::GetLastError();
}

inline std::int64_t resultOf(BOOL succeeded) {
  return succeeded ? 0 : lastError();
}

struct HandleCloser {
  void operator()(HANDLE handle) const { ::CloseHandle(handle); }
};
using UniqueHandle = std::unique_ptr<void, HandleCloser>;

// Empty for either of the two values by which Win32 calls fail.
inline UniqueHandle own(HANDLE handle) {
  return UniqueHandle(handle == INVALID_HANDLE_VALUE ? nullptr : handle);
}

// Makes a descriptor that owns the handle. Gives it, or an error number.
inline std::int64_t descriptorOf(UniqueHandle handle) {
  const int fd = uv_open_osfhandle(handle.get());
  if (fd < 0) return kEmfile;
  static_cast<void>(handle.release());
  return fd;
}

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

// A second handle for the same file, with its own access rights, flags and position.
inline UniqueHandle reopen(HANDLE file, DWORD access, DWORD flags = 0) {
  return own(::ReOpenFile(file, access, kShareAll, flags));
}

// `CONIN$` or `CONOUT$`, with the rights to both read and write.
inline UniqueHandle openConsole(const wchar_t* name) {
  return own(::CreateFileW(name, GENERIC_READ | GENERIC_WRITE, FILE_SHARE_READ | FILE_SHARE_WRITE, nullptr,
                           OPEN_EXISTING, 0, nullptr));
}

// Null if the descriptor is not open. The C runtime gives -2 for a standard stream that has no handle.
inline HANDLE handleOf(int fd) {
  const HANDLE handle = uv_get_osfhandle(fd);
  return reinterpret_cast<std::intptr_t>(handle) < 0 ? nullptr : handle;
}

inline OVERLAPPED overlappedAt(std::int64_t position) {
  OVERLAPPED overlapped{};
  overlapped.Offset = static_cast<DWORD>(position);
  overlapped.OffsetHigh = static_cast<DWORD>(static_cast<std::uint64_t>(position) >> 32);
  return overlapped;
}

}  // namespace ringio
