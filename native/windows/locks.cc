#include "windows/locks.h"

#include <algorithm>
#include <limits>

#include "windows/pool_thread.h"

namespace ringio {
namespace {

// Windows enforces its locks on every other handle, our own overlapped one included. So the lock is on one
// byte far beyond any data. It still conflicts with a program that locks the whole range.
constexpr std::int64_t kLockByte = std::numeric_limits<std::int64_t>::max() - 1;
// No call says what a handle holds, and a borrowed descriptor outlives any record kept here. So whoever has
// the exclusive lock also shares this byte, and finds that out by unlocking it.
constexpr std::int64_t kExclusiveMark = kLockByte - 1;

constexpr auto kLongestLockPause = std::chrono::milliseconds(32);

DWORD lockByte(HANDLE file, std::int64_t position, DWORD flags) {
  OVERLAPPED range = overlappedAt(position);
  return win32ErrorOf(::LockFileEx(file, flags | LOCKFILE_FAIL_IMMEDIATELY, 0, 1, 0, &range));
}

DWORD unlockByte(HANDLE file, std::int64_t position) {
  OVERLAPPED range = overlappedAt(position);
  return win32ErrorOf(::UnlockFileEx(file, 0, 1, 0, &range));
}

// Shared locks of one handle pile up, and each needs an unlock of its own.
DWORD release(HANDLE file) {
  DWORD error = ERROR_SUCCESS;
  while (error == ERROR_SUCCESS) error = unlockByte(file, kLockByte);
  return error;
}

// A handle may share a byte that it has to itself, and the first unlock then takes the exclusive lock away.
// So nobody gets in between.
DWORD trySharedLock(HANDLE file) {
  if (const DWORD error = lockByte(file, kLockByte, 0)) return error;
  const bool wasExclusive = unlockByte(file, kExclusiveMark) == ERROR_SUCCESS;
  return wasExclusive ? unlockByte(file, kLockByte) : ERROR_SUCCESS;
}

// As with `flock`, it gives up a shared lock first, and says so in `gaveUpShared`.
DWORD tryExclusiveLock(HANDLE file, bool& gaveUpShared) {
  if (unlockByte(file, kExclusiveMark) != ERROR_SUCCESS) {
    if (unlockByte(file, kLockByte) == ERROR_SUCCESS) {
      gaveUpShared = true;
      release(file);
    }
    if (const DWORD error = lockByte(file, kLockByte, LOCKFILE_EXCLUSIVE_LOCK)) return error;
  }
  lockByte(file, kExclusiveMark, 0);
  return ERROR_SUCCESS;
}

// It polls, since a `LockFileEx` that waits holds up every other call on a synchronous handle, such as one
// that `node:fs` makes on the JavaScript thread.
std::int64_t pollForLock(const Operation& operation, HANDLE file, bool& gaveUpShared) {
  for (auto pause = std::chrono::milliseconds(1);; pause = std::min(pause * 2, kLongestLockPause)) {
    const DWORD error =
        operation.has(Option::Shared) ? trySharedLock(file) : tryExclusiveLock(file, gaveUpShared);
    if (error == ERROR_SUCCESS) return 1;
    if (error != ERROR_LOCK_VIOLATION) return errorNumber(error);
    if (!operation.has(Option::Wait)) return 0;
    if (!PoolThread::current().pause(operation, pause)) return kCancelled;
  }
}

}  // namespace

// A failed upgrade takes the shared lock again. The layer above cannot: it does not know what a handle from
// elsewhere held.
std::int64_t lockFile(const Operation& operation, HANDLE file) {
  bool gaveUpShared = false;
  const std::int64_t result = pollForLock(operation, file, gaveUpShared);
  if (result != 1 && gaveUpShared) lockByte(file, kLockByte, 0);
  return result;
}

std::int64_t unlockFile(HANDLE file) {
  unlockByte(file, kExclusiveMark);
  const DWORD error = release(file);
  // Wine says ERROR_LOCK_VIOLATION for a range that is not locked.
  return error == ERROR_NOT_LOCKED || error == ERROR_LOCK_VIOLATION ? 0 : errorNumber(error);
}

}  // namespace ringio
