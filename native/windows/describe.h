#pragma once

#include "windows/system.h"

namespace ringio {

// Traits of this backend's own.
// The engine opened the descriptor, so `OpenFiles` has an entry for it.
constexpr auto kOwnTrait = Trait::Private;
// Each write goes to the disk before it completes.
constexpr auto kWriteThroughTrait = static_cast<Trait>(value(Trait::Private) << 1);
// Of one transfer: it uses the file's second handle, and so need not queue for the first.
constexpr auto kSecondHandleTrait = static_cast<Trait>(value(Trait::Private) << 2);

// Sets `operation.found` to the traits and size of `handle`. Gives 0 or an error number. It makes no call
// that would wait behind a read that is pending on a pipe.
std::int64_t describeHandle(HANDLE handle, Operation& operation);
// The same for a handle that libuv has just opened with `flags`, in fewer calls.
std::int64_t describeOpened(HANDLE handle, int flags, Operation& operation);

// The position of a synchronous handle, or an error number. Unlike a seek by 0, it works inside a sector of
// an unbuffered one.
std::int64_t positionOf(HANDLE handle);

// Whether `describeHandle` found any of `traits`.
inline bool found(const Operation& operation, Trait traits) {
  return (operation.found.traits & value(traits)) != 0;
}

}  // namespace ringio
