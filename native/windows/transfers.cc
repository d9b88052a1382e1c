#include "windows/transfers.h"

#include <algorithm>

#include "windows/pool_thread.h"

namespace ringio {
namespace {

// Fits a `DWORD`, and is a whole number of sectors.
constexpr std::size_t kMaxTransferBytes = std::size_t{1} << 30;
// As an offset, it has `WriteFile` append.
constexpr std::int64_t kEndOfFile = -1;

// A socket has the type of a pipe too.
bool isPipe(const Operation& operation, HANDLE handle) {
  return operation.is(Trait::Pipe) && ::GetNamedPipeInfo(handle, nullptr, nullptr, nullptr, nullptr);
}

std::int64_t failureOf(const Operation& operation, DWORD error) {
  switch (error) {
    case ERROR_HANDLE_EOF:
      return 0;
    case ERROR_BROKEN_PIPE:
    case ERROR_PIPE_NOT_CONNECTED:
      return operation.reads() ? 0 : kEpipe;
    case ERROR_NO_DATA:
      return kEpipe;
    case ERROR_ACCESS_DENIED:
      return kEbadf;
    default:
      return errorNumber(error);
  }
}

// A pipe in PIPE_NOWAIT mode, which is not ours to change, says so when it is empty or full.
bool isNotReady(const Operation& operation, Transfer transfer) {
  if (!operation.is(Trait::Pipe) || transfer.bytes > 0) return false;
  return transfer.error == (operation.reads() ? ERROR_NO_DATA : ERROR_SUCCESS);
}

Transfer transferAndWait(const Operation& operation, HANDLE handle, Span bytes, OVERLAPPED& overlapped) {
  const Transfer begun = beginTransfer(operation, handle, bytes, &overlapped);
  const bool underWay =
      begun.error == ERROR_SUCCESS || begun.error == ERROR_IO_PENDING || begun.error == ERROR_MORE_DATA;
  Transfer transfer = underWay ? finishTransfer(handle, overlapped, true) : begun;
  transfer.waited = begun.error == ERROR_IO_PENDING;
  return transfer;
}

// On a handle that may be overlapped. A cancel ends it, unless it is a write to a disk.
Transfer transferWithEvent(const Operation& operation, HANDLE handle, Span bytes, std::int64_t position) {
  PoolThread& thread = PoolThread::current();
  if (thread.event() == nullptr) return {0, ERROR_NOT_ENOUGH_MEMORY};
  OVERLAPPED overlapped = overlappedAt(position);
  // The low bit keeps the completion from any port that the handle is on, ours or another program's.
  overlapped.hEvent = reinterpret_cast<HANDLE>(reinterpret_cast<std::uintptr_t>(thread.event()) | 1);
  const auto call = [&] { return transferAndWait(operation, handle, bytes, overlapped); };
  if (operation.isIrreversible()) return call();
  return thread.interruptibly(call, [&] {
    if (!::CancelIoEx(handle, &overlapped)) thread.cancelSynchronousIo();
  });
}

std::int64_t resultOnDisk(const Operation& operation, HANDLE file, Transfer transfer) {
  LARGE_INTEGER size{};
  if (mayBePastEnd(operation, transfer) && ::GetFileSizeEx(file, &size) &&
      (operation.position < 0 ? positionOf(file) : operation.position) >= size.QuadPart) {
    return 0;
  }
  return resultOfTransfer(operation, file, transfer).value_or(kEcanceled);
}

Transfer transferAt(const Operation& operation, HANDLE file, Span bytes) {
  const bool appends = operation.writes() && operation.is(Trait::Append);
  if (operation.position < 0 && !appends) return beginTransfer(operation, file, bytes, nullptr);
  OVERLAPPED overlapped = overlappedAt(appends ? kEndOfFile : operation.position);
  return transferAndWait(operation, file, bytes, overlapped);
}

}  // namespace

Transfer beginTransfer(const Operation& operation, HANDLE handle, Span bytes, OVERLAPPED* overlapped) {
  Transfer transfer;
  const auto size = static_cast<DWORD>(std::min(bytes.size, kMaxTransferBytes));
  DWORD* count = overlapped == nullptr ? &transfer.bytes : nullptr;
  transfer.error = win32ErrorOf(operation.reads() ? ::ReadFile(handle, bytes.data, size, count, overlapped)
                                                  : ::WriteFile(handle, bytes.data, size, count, overlapped));
  return transfer;
}

Transfer finishTransfer(HANDLE handle, OVERLAPPED& overlapped, bool wait) {
  Transfer transfer;
  transfer.error = win32ErrorOf(::GetOverlappedResult(handle, &overlapped, &transfer.bytes, wait));
  return transfer;
}

std::optional<std::int64_t> resultOfTransfer(const Operation& operation, HANDLE handle, Transfer transfer) {
  // ERROR_MORE_DATA is part of a message. On a stream, what has moved counts whatever came of the rest.
  if (transfer.bytes > 0 && (transfer.error == ERROR_SUCCESS || operation.is(Trait::Stream))) {
    return transfer.bytes;
  }
  // A write of no bytes wakes a pipe's reader, and is not the end.
  const bool again = transfer.error == ERROR_OPERATION_ABORTED || isNotReady(operation, transfer) ||
                     (transfer.error == ERROR_SUCCESS && isPipe(operation, handle));
  if (!again) return transfer.error == ERROR_SUCCESS ? 0 : failureOf(operation, transfer.error);
  return operation.cancelled ? std::optional(kCancelled) : std::nullopt;
}

bool mayBePastEnd(const Operation& operation, Transfer transfer) {
  return transfer.error == ERROR_INVALID_PARAMETER && operation.reads() && operation.is(Trait::Direct);
}

// The reader of a pipe takes bytes straight from a write that is larger than the pipe's buffer, and if that
// write is then cancelled, nothing says how many. One that fits completes before any of it is read.
DWORD pipeWriteLimit(HANDLE pipe) {
  constexpr DWORD kUsualBufferBytes = 4096;
  DWORD flags = 0;
  DWORD outBytes = 0;
  DWORD inBytes = 0;
  if (!::GetNamedPipeInfo(pipe, &flags, &outBytes, &inBytes, nullptr)) return kUsualBufferBytes;
  // Cutting a message would make two of it.
  if ((flags & PIPE_TYPE_MESSAGE) != 0) return MAXDWORD;
  if (outBytes > 0 && inBytes > 0) return std::min(outBytes, inBytes);
  return outBytes > 0 ? outBytes : inBytes > 0 ? inBytes : kUsualBufferBytes;
}

std::int64_t transferOnDisk(const Operation& operation, HANDLE file, Span bytes) {
  PoolThread& thread = PoolThread::current();
  // On a synchronous handle, a transfer at an offset moves the position too.
  const std::int64_t position = operation.position < 0 ? -1 : seek(file, 0, Whence::Current);
  const auto call = [&] { return transferAt(operation, file, bytes); };
  const Transfer transfer =
      operation.reads() ? thread.interruptibly(call, [&] { thread.cancelSynchronousIo(); }) : call();
  if (position >= 0) seek(file, position, Whence::Start);
  return resultOnDisk(operation, file, transfer);
}

std::int64_t transferOnSecondHandle(const Operation& operation, OpenFile& file, Span bytes) {
  const Transfer transfer = transferWithEvent(operation, file.overlapped(), bytes, operation.position);
  if (transfer.waited && operation.reads()) file.unreportedMisses++;
  return resultOnDisk(operation, file.overlapped(), transfer);
}

// The handle may be overlapped or not, and asking which would wait behind another reader.
std::int64_t transferOnStream(const Operation& operation, HANDLE stream, Span bytes) {
  constexpr auto kRetryInterval = std::chrono::milliseconds(5);
  PoolThread& thread = PoolThread::current();
  if (operation.writes() && operation.is(Trait::Pipe)) {
    const std::int64_t limit = thread.untilCancelled(operation, [&] { return pipeWriteLimit(stream); });
    if (operation.cancelled) return kCancelled;
    bytes.size = std::min(bytes.size, static_cast<std::size_t>(limit));
  }
  while (true) {
    const Transfer transfer = transferWithEvent(operation, stream, bytes, 0);
    if (const auto result = resultOfTransfer(operation, stream, transfer)) return *result;
    if (isNotReady(operation, transfer) && !thread.pause(operation, kRetryInterval)) return kCancelled;
  }
}

std::int64_t seek(HANDLE file, std::int64_t offset, Whence whence) {
  static_assert(value(Whence::Start) == FILE_BEGIN && value(Whence::Current) == FILE_CURRENT &&
                value(Whence::End) == FILE_END);
  LARGE_INTEGER distance{};
  LARGE_INTEGER position{};
  distance.QuadPart = offset;
  return ::SetFilePointerEx(file, distance, &position, static_cast<DWORD>(whence)) ? position.QuadPart
                                                                                   : lastError();
}

}  // namespace ringio
