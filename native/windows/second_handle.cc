#include "windows/second_handle.h"

namespace ringio {
namespace {

// Opening a file again costs more than this many reads lose on the first handle.
constexpr std::uint32_t kReadsBeforeSecondHandle = 8;

// Windows reads and writes these files synchronously whatever the handle, or fetches them from elsewhere.
constexpr DWORD kRecallOnDataAccess = 0x00400000;
constexpr DWORD kAlwaysSynchronous =
    FILE_ATTRIBUTE_COMPRESSED | FILE_ATTRIBUTE_ENCRYPTED | FILE_ATTRIBUTE_OFFLINE | kRecallOnDataAccess;

bool overwritesDirectly(const Operation& operation) {
  return operation.is(Trait::Direct) && operation.is(Trait::Writable) && !operation.is(Trait::Append);
}

// Null where the system refuses, or there would be no gain.
UniqueHandle reopenOverlapped(const Operation& operation, HANDLE first) {
  BY_HANDLE_FILE_INFORMATION before{};
  if (!::GetFileInformationByHandle(first, &before) || (before.dwFileAttributes & kAlwaysSynchronous) != 0)
    return nullptr;
  const DWORD access = (operation.is(Trait::Readable) ? GENERIC_READ : 0) |
                       (overwritesDirectly(operation) ? GENERIC_WRITE : 0);
  UniqueHandle second =
      reopen(first, access,
             FILE_FLAG_OVERLAPPED | (operation.is(Trait::Direct) ? FILE_FLAG_NO_BUFFERING : 0) |
                 (operation.is(kWriteThroughTrait) ? FILE_FLAG_WRITE_THROUGH : 0));
  // Wine opens it by its name, which another file may have taken since.
  BY_HANDLE_FILE_INFORMATION after{};
  const bool same = second && ::GetFileInformationByHandle(second.get(), &after) &&
                    after.nFileIndexLow == before.nFileIndexLow &&
                    after.nFileIndexHigh == before.nFileIndexHigh;
  if (!same) second.reset();
  return second;
}

}  // namespace

bool suitsSecondHandle(const Operation& operation) {
  if (!operation.is(Trait::Disk) || operation.is(Trait::Remote) || operation.position < 0) return false;
  return operation.reads() ? operation.is(Trait::Readable)
                           : operation.writes() && overwritesDirectly(operation);
}

bool provideSecondHandle(const Operation& operation, HANDLE first, OpenFile& file,
                         const CompletionPort& port) {
  // The position of an unbuffered handle cannot be put back inside a sector, where the file may end.
  const std::uint32_t due = operation.is(Trait::Direct) ? 0 : kReadsBeforeSecondHandle;
  if (file.transfersOnFirst <= due && file.transfersOnFirst++ == due) {
    UniqueHandle second = reopenOverlapped(operation, first);
    if (second && port.attach(second.get())) file.setOverlapped(std::move(second));
  }
  return file.overlapped() != nullptr;
}

}  // namespace ringio
