#include "windows/describe.h"

#include <fcntl.h>

#include <array>
#include <optional>

#include "windows/nt.h"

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
  constexpr ULONG kNoIntermediateBuffering = 8;
  IoStatusBlock status{};
  ULONG mode = 0;
  if (::NtQueryInformationFile(handle, &status, &mode, sizeof mode, kFileModeInformation) < 0) return 0;
  return traitIf((mode & kNoIntermediateBuffering) != 0, Trait::Direct);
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

bool isRemote(const std::optional<Device>& device) {
  constexpr ULONG kRemoteDevice = 0x10;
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

// A whole volume has no such information, and is a disk of no known size.
FILE_STANDARD_INFO standardInfoOf(HANDLE handle) {
  FILE_STANDARD_INFO standard{};
  if (!::GetFileInformationByHandleEx(handle, FileStandardInfo, &standard, sizeof standard)) standard = {};
  return standard;
}

// `traits` say how it was opened.
void describeDisk(const FILE_STANDARD_INFO& standard, const std::optional<Device>& device,
                  std::int32_t traits, Operation& operation) {
  operation.found.sizeBytes = standard.EndOfFile.QuadPart;
  operation.found.traits = traitIf(isRemote(device), Trait::Remote) |
                           (standard.Directory ? (traits & ~value(Trait::Direct)) | value(Trait::Directory)
                                               : traits | value(Trait::Disk) | value(Trait::Seekable));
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
    case FILE_TYPE_DISK: {
      const FILE_STANDARD_INFO standard = standardInfoOf(handle);
      describeDisk(standard, deviceOf(handle), accessTraits(handle) | modeTraits(handle), operation);
      return 0;
    }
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

std::int64_t describeOpened(HANDLE handle, int flags, Operation& operation) {
  constexpr ULONG kDiskDevice = 7;
  constexpr ULONG kDiskFileSystem = 8;
  const auto device = deviceOf(handle);
  if (!device || (device->type != kDiskDevice && device->type != kDiskFileSystem))
    return describeHandle(handle, operation);
  const bool isEmptyFile = (flags & _O_CREAT) != 0 && (flags & (_O_TRUNC | _O_EXCL)) != 0;
  const std::int32_t traits = traitIf((flags & _O_WRONLY) == 0, Trait::Readable) |
                              traitIf((flags & (_O_WRONLY | _O_RDWR | _O_APPEND)) != 0, Trait::Writable) |
                              traitIf((flags & libuv::kOpenDirect) != 0, Trait::Direct) |
                              traitIf((flags & libuv::kOpenWriteThrough) != 0, kWriteThroughTrait);
  describeDisk(isEmptyFile ? FILE_STANDARD_INFO{} : standardInfoOf(handle), device, traits, operation);
  return 0;
}

std::int64_t positionOf(HANDLE handle) {
  constexpr int kFilePositionInformation = 14;
  IoStatusBlock status{};
  std::int64_t position = 0;
  const LONG result =
      ::NtQueryInformationFile(handle, &status, &position, sizeof position, kFilePositionInformation);
  return result < 0 ? errorNumber(::RtlNtStatusToDosError(result)) : position;
}

}  // namespace ringio
