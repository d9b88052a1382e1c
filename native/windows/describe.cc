#include "windows/describe.h"

#include <array>
#include <optional>

// Win32 has no way to ask how a handle was opened. These calls are documented with the driver kit, whose
// headers do not mix with <windows.h>. A negative result is a failure.
extern "C" {
LONG NTAPI NtQueryObject(HANDLE, int kind, void* answer, ULONG size, ULONG* answerSize);
LONG NTAPI NtQueryInformationFile(HANDLE, void* status, void* answer, ULONG size, int kind);
LONG NTAPI NtQueryVolumeInformationFile(HANDLE, void* status, void* answer, ULONG size, int kind);
}

namespace ringio {
namespace {

using IoStatusBlock = std::array<ULONG_PTR, 2>;

std::int32_t traitIf(bool condition, Trait trait) {
  return condition ? value(trait) : 0;
}

std::int32_t accessTraits(HANDLE handle) {
  constexpr int kObjectBasicInformation = 0;
  struct {
    ULONG attributes;
    ACCESS_MASK granted;
    std::array<ULONG, 12> rest;
  } object{};
  if (::NtQueryObject(handle, kObjectBasicInformation, &object, sizeof object, nullptr) < 0) {
    return value(Trait::Readable) | value(Trait::Writable);
  }
  const ACCESS_MASK writing = object.granted & (FILE_WRITE_DATA | FILE_APPEND_DATA);
  return traitIf((object.granted & FILE_READ_DATA) != 0, Trait::Readable) |
         traitIf(writing != 0, Trait::Writable) | traitIf(writing == FILE_APPEND_DATA, Trait::Append);
}

std::int32_t modeTraits(HANDLE handle) {
  constexpr int kFileModeInformation = 16;
  constexpr ULONG kWriteThrough = 2;
  constexpr ULONG kNoIntermediateBuffering = 8;
  IoStatusBlock status{};
  ULONG mode = 0;
  if (::NtQueryInformationFile(handle, &status, &mode, sizeof mode, kFileModeInformation) < 0) return 0;
  return traitIf((mode & kNoIntermediateBuffering) != 0, Trait::Direct) |
         traitIf((mode & kWriteThrough) != 0, kWriteThroughTrait);
}

struct Device {
  ULONG type = 0;
  ULONG characteristics = 0;
};

std::optional<Device> deviceOf(HANDLE handle) {
  constexpr int kFileFsDeviceInformation = 4;
  IoStatusBlock status{};
  Device device;
  const LONG result =
      ::NtQueryVolumeInformationFile(handle, &status, &device, sizeof device, kFileFsDeviceInformation);
  return result < 0 ? std::nullopt : std::optional(device);
}

bool isRemote(HANDLE handle) {
  constexpr ULONG kRemoteDevice = 0x10;
  const auto device = deviceOf(handle);
  return !device || (device->characteristics & kRemoteDevice) != 0;
}

// NUL and serial ports are character devices too. A console that was opened for writing alone refuses to
// tell its mode, where the others do not know the question; under Wine, only its device gives it away.
bool isConsole(HANDLE handle) {
  constexpr ULONG kConsoleDevice = 0x50;
  DWORD mode = 0;
  if (::GetConsoleMode(handle, &mode) || ::GetLastError() == ERROR_ACCESS_DENIED) return true;
  const auto device = deviceOf(handle);
  return device && device->type == kConsoleDevice;
}

void describeDisk(HANDLE handle, Operation& operation) {
  // A whole volume has no such information, and is a disk of no known size.
  FILE_STANDARD_INFO standard{};
  if (!::GetFileInformationByHandleEx(handle, FileStandardInfo, &standard, sizeof standard)) standard = {};
  operation.found.sizeBytes = standard.EndOfFile.QuadPart;
  operation.found.traits =
      accessTraits(handle) | traitIf(isRemote(handle), Trait::Remote) |
      (standard.Directory ? value(Trait::Directory)
                          : value(Trait::Disk) | value(Trait::Seekable) | modeTraits(handle));
}

std::int32_t streamTraits(HANDLE handle, Trait kind) {
  return value(kind) | (accessTraits(handle) & ~value(Trait::Append));
}

std::int32_t characterTraits(HANDLE handle) {
  if (!isConsole(handle)) return streamTraits(handle, Trait::Device);
  DWORD count = 0;
  const bool input = ::GetNumberOfConsoleInputEvents(handle, &count) != FALSE;
  return value(Trait::Terminal) | value(input ? Trait::Readable : Trait::Writable);
}

}  // namespace

std::int64_t describeHandle(HANDLE handle, Operation& operation) {
  if (handle == nullptr) return kEbadf;
  operation.found.sizeBytes = 0;
  ::SetLastError(ERROR_SUCCESS);
  switch (::GetFileType(handle)) {
    case FILE_TYPE_DISK:
      describeDisk(handle, operation);
      return 0;
    case FILE_TYPE_PIPE:
      operation.found.traits = streamTraits(handle, Trait::Pipe);
      return 0;
    case FILE_TYPE_CHAR:
      operation.found.traits = characterTraits(handle);
      return 0;
    default:
      if (::GetLastError() != ERROR_SUCCESS) return lastError();
      operation.found.traits = streamTraits(handle, Trait::Device);
      return 0;
  }
}

}  // namespace ringio
