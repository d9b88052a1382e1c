#include "posix/nonblocking_calls.h"

#include <fcntl.h>
#include <sys/uio.h>

#include "posix/system.h"

namespace ringio {
namespace {

std::int64_t transferNoWait([[maybe_unused]] const Operation& operation) {
#ifdef SYS_preadv2
  // RWF_NOWAIT. musl has neither the flag nor the calls before 1.2.5.
  constexpr int kNoWait = 8;
  const Span rest{operation.data + operation.doneBytes, operation.length - operation.doneBytes};
  const Span* spans = operation.vectored() ? operation.vectors.data() : &rest;
  const int count = operation.vectored() ? static_cast<int>(operation.vectors.size()) : 1;
  const off_t position =
      operation.position < 0 ? -1 : operation.position + static_cast<off_t>(operation.doneBytes);
  // The position goes in two halves, of which a 64-bit kernel reads only the first.
  return resultOf(::syscall(operation.reads() ? SYS_preadv2 : SYS_pwritev2, operation.fd, spans, count,
                            static_cast<long>(position), static_cast<long>(position >> 32), kNoWait));
#else
  return -EOPNOTSUPP;
#endif
}

Attempt attemptOf(Operation& operation, std::int64_t result) {
  if (result == -EOPNOTSUPP || result == -ENOSYS) return Attempt::Refused;
  if (result == -EAGAIN || result == -EINTR) return Attempt::NotReady;
  operation.result = result;
  return Attempt::Done;
}

}  // namespace

// On Linux 5.9 and 5.10, it may give 0 before the end of the file; see readv(2).
bool supportsNoWait() {
  return isLinuxSince(5, 11);
}

// With `RWF_NOWAIT`, a short count may only mean that the rest is not cached. It is not passed on, since a
// program may take a short read of a file for its end.
bool readIfCached(Operation& operation) {
  if (operation.vectored()) {
    operation.result = transferNoWait(operation);
    return operation.result == static_cast<std::int64_t>(operation.length);
  }
  std::int64_t count = 0;
  do {
    count = transferNoWait(operation);
    if (count < 0) return false;
    operation.doneBytes += static_cast<std::uint64_t>(count);
  } while (count > 0 && operation.doneBytes < operation.length);
  operation.result = static_cast<std::int64_t>(operation.doneBytes);
  return true;
}

Attempt transferIfReady(Operation& operation) {
  return attemptOf(operation, transferNoWait(operation));
}

// `vmsplice` has a flag of its own. On a descriptor that is also open for writing, that call would write.
Attempt readPipeIfReady([[maybe_unused]] Operation& operation) {
#ifdef SPLICE_F_NONBLOCK
  if (operation.code == Code::Read && operation.is(Trait::Pipe) && !operation.is(Trait::Writable)) {
    const iovec into{operation.data, operation.length};
    const std::int64_t result = resultOf(::vmsplice(operation.fd, &into, 1, SPLICE_F_NONBLOCK));
    if (result >= 0 || result == -EAGAIN) return attemptOf(operation, result);
  }
#endif
  return Attempt::Refused;
}

}  // namespace ringio
