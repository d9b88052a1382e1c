#include "linux/uring_backend.h"

#include <fcntl.h>

#include <cerrno>
#include <cstring>
#include <utility>

#include "posix/blocking_calls.h"

namespace ringio {
namespace {

// ERESTARTSYS, which an interrupted kernel worker lets out.
constexpr std::int32_t kRestart = -512;

int transferOpcode(Code code) {
  if (code == Code::Read) return IORING_OP_READ;
  if (code == Code::Write) return IORING_OP_WRITE;
  return code == Code::ReadVector ? IORING_OP_READV : IORING_OP_WRITEV;
}

}  // namespace

// Before Linux 6.4 a pipe could not be tried without blocking, so each waiting read held a kernel worker.
// Before 6.1, a close through the ring could complete before the file was released.
UringBackend::UringBackend(const BackendOptions& options, std::unique_ptr<ThreadsBackend> threads,
                           std::unique_ptr<Ring> ring)
    : threads_(std::move(threads)),
      ring_(std::move(ring)),
      options_(options),
      fileReader_(*ring_, *threads_),
      takesStreams_(isLinuxSince(6, 4) && !options.masks("streams") &&
                    ring_->supports(IORING_OP_ASYNC_CANCEL)),
      takesCloses_(isLinuxSince(6, 1)),
      takesWholeFiles_(takesCloses_ && ring_->supports(IORING_OP_READ) && ring_->supports(IORING_OP_CLOSE)) {}

void UringBackend::start(Operation& operation) {
  if (operation.readsWholeFile())
    return takesWholeFiles_ ? fileReader_.start(operation) : threads_->start(operation);
  if (threads_->sharesOut(operation)) return;
  io_uring_sqe* entry = nullptr;
  if (takesPath(operation)) {
    const PathFacts facts = threads_->prober().probe(operation);
    entry = prepareOnPath(operation, facts);
    if (entry == nullptr) return threads_->startOnPath(operation, facts);
  } else {
    // On a slow mount the ring would block in submit, or tie up the few workers that local files share.
    const bool transfers = operation.reads() || operation.writes();
    if (!operation.is(Trait::Remote))
      entry = transfers ? prepareTransfer(operation) : prepareOnDescriptor(operation);
    if (entry == nullptr) return threads_->start(operation);
  }
  entry->user_data = userDataOf(operation, Step::Only);
  operation.holder = Holder::Kernel;
}

io_uring_sqe* UringBackend::prepareTransfer(Operation& operation) {
  // Not for a ring: terminals and devices, which can block in submit; the system's position on a disk, which
  // it moves without the lock that other processes take (an append has no need of that); and tmpfs, which it
  // always hands to a worker.
  Ring* ring = nullptr;
  if (operation.is(Trait::Disk)) {
    const bool placed = operation.position >= 0 || (operation.writes() && operation.is(Trait::Append));
    if (placed && !operation.is(Trait::Memory)) ring = ring_.get();
  } else if (operation.position < 0 && (operation.is(Trait::Pipe) || operation.is(Trait::Socket))) {
    ring = ringForStreams();
  }
  const int opcode = transferOpcode(operation.code);
  io_uring_sqe* entry = ring != nullptr ? ring->entryFor(opcode) : nullptr;
  if (entry == nullptr) return nullptr;
  const auto position = static_cast<std::uint64_t>(operation.position);
  if (operation.code == Code::Read || operation.code == Code::Write) {
    const auto length = static_cast<unsigned>(std::min<std::uint64_t>(operation.length, INT32_MAX));
    io_uring_prep_rw(opcode, entry, operation.fd, operation.data, length, position);
  } else {
    const auto count = static_cast<unsigned>(operation.vectors.size());
    io_uring_prep_rw(opcode, entry, operation.fd, operation.vectors.data(), count, position);
  }
  // Cached bytes are copied inside submit, on our thread, unless the entry says otherwise.
  if (operation.length > kInlineTransferBytes) entry->flags |= IOSQE_ASYNC;
  return entry;
}

io_uring_sqe* UringBackend::prepareOnDescriptor(Operation& operation) {
  if (!operation.is(Trait::Disk) && !operation.is(Trait::Directory)) return nullptr;
  const int fd = operation.fd;
  io_uring_sqe* entry = nullptr;
  const auto take = [&](int opcode) { return (entry = ring_->entryFor(opcode)) != nullptr; };
  switch (operation.code) {
    case Code::Close:
      // The last reference is dropped on the submitting thread, so only a close with nothing to do goes here.
      if (takesCloses_ && operation.has(Option::Light) && take(IORING_OP_CLOSE))
        io_uring_prep_close(entry, fd);
      break;
    case Code::Sync:
      if (take(IORING_OP_FSYNC))
        io_uring_prep_fsync(entry, fd, operation.has(Option::DataOnly) ? IORING_FSYNC_DATASYNC : 0);
      break;
    case Code::Truncate:
      if (take(kOpTruncate)) io_uring_prep_rw(kOpTruncate, entry, fd, nullptr, 0, operation.length);
      break;
    case Code::Allocate:
      if (take(IORING_OP_FALLOCATE)) {
        io_uring_prep_rw(IORING_OP_FALLOCATE, entry, fd, nullptr, 0,
                         static_cast<std::uint64_t>(operation.position));
        entry->addr = operation.length;
      }
      break;
    case Code::Advise:
      if (take(IORING_OP_FADVISE)) io_uring_prep_fadvise(entry, fd, 0, 0, adviceOf(operation));
      break;
    default:
      break;
  }
  return entry;
}

io_uring_sqe* UringBackend::prepareOnPath(Operation& operation, const PathFacts& facts) {
  if (!isLocal(facts.mount)) return nullptr;
  const char* path = operation.path.c_str();
  io_uring_sqe* entry = nullptr;
  const auto take = [&](int opcode) { return (entry = ring_->entryFor(opcode)) != nullptr; };
  switch (operation.code) {
    case Code::Open:
      return prepareOpen(operation, facts);
    case Code::StatPath:
      // The ring always takes a thread hop for this, and the probe already has the status of a cached name.
      if (facts.state == PathFacts::State::Unknown && take(IORING_OP_STATX)) {
        operation.contents = std::make_unique<std::uint8_t[]>(sizeof(struct statx));
        io_uring_prep_statx(entry, AT_FDCWD, path, operation.has(Option::NoFollow) ? AT_SYMLINK_NOFOLLOW : 0,
                            statxMask(), reinterpret_cast<struct statx*>(operation.contents.get()));
      }
      break;
    case Code::Rename:
      if (take(IORING_OP_RENAMEAT))
        io_uring_prep_renameat(entry, AT_FDCWD, path, AT_FDCWD, operation.secondPath.c_str(), 0);
      break;
    case Code::Unlink:
      if (take(IORING_OP_UNLINKAT)) io_uring_prep_unlinkat(entry, AT_FDCWD, path, 0);
      break;
    default:
      break;
  }
  return entry;
}

// The ring opens a FIFO as if with O_NONBLOCK, so it only gets a path that is known not to be one.
io_uring_sqe* UringBackend::prepareOpen(Operation& operation, const PathFacts& facts) {
  const int flags = openFlags(operation);
  const bool known = facts.state == PathFacts::State::Found
                         ? facts.status.isRegularOrDirectory()
                         : (flags & (O_CREAT | O_EXCL)) == (O_CREAT | O_EXCL);
  io_uring_sqe* entry = known ? ring_->entryFor(IORING_OP_OPENAT) : nullptr;
  if (entry == nullptr) return nullptr;
  io_uring_prep_openat(entry, AT_FDCWD, operation.path.c_str(), flags, operation.mode);
  // On overlayfs, opening for writing first copies the whole file up.
  if ((flags & O_ACCMODE) != O_RDONLY) entry->flags |= IOSQE_ASYNC;
  return entry;
}

Ring* UringBackend::ringForStreams() {
  if (takesStreams_ && !streamRing_) {
    constexpr std::uint32_t kStreamEntries = 128;
    std::string reason;
    options_.queueDepth = kStreamEntries;
    streamRing_ = Ring::create(options_, Ring::Delivery::Prompt, threads_->doorbell().fd(), reason);
    takesStreams_ = streamRing_ != nullptr;
  }
  return streamRing_.get();
}

void UringBackend::cancel(Operation& operation) {
  if (operation.holder != Holder::Kernel) return threads_->cancel(operation);
  if (ring_->supports(IORING_OP_ASYNC_CANCEL)) sendCancel(operation);
}

void UringBackend::sendCancel(Operation& operation) {
  io_uring_sqe* entry = (operation.is(Trait::Stream) ? streamRing_ : ring_)->entryFor(IORING_OP_ASYNC_CANCEL);
  if (entry == nullptr) return uncancelled_.push_back(&operation);
  io_uring_prep_cancel64(entry, userDataOf(operation, Step::Only), 0);
  entry->user_data = userDataOf(operation, Step::Cancel);
}

void UringBackend::reap(Operations& finished, bool woken) {
  // First, since it silences the doorbell, which the ring shares.
  threads_->collect(finished, woken);
  for (Operation* operation : std::exchange(uncancelled_, {})) {
    if (operation->holder == Holder::Kernel && operation->cancelled) sendCancel(*operation);
  }
  const auto onCompletion = [&](Operation& operation, Step step, std::int32_t result) {
    if (step == Step::Cancel) return onCancelAnswered(operation, result);
    const bool done =
        step == Step::Only ? complete(operation, result) : fileReader_.advance(operation, step, result);
    if (done) finished.push_back(&operation);
  };
  bool more = ring_->turn(onCompletion);
  if (streamRing_ && streamRing_->turn(onCompletion)) more = true;
  fileReader_.endBatch();
  // Again, for what the ring has just passed on.
  threads_->collect(finished, false);
  if (!more) threads_->prober().closeAnchors();
  if (more || !uncancelled_.empty()) threads_->doorbell().ring();
}

// A wait that had just been woken is not found, and may go back to waiting if another reader took the bytes.
void UringBackend::onCancelAnswered(Operation& operation, std::int32_t result) {
  const bool waits = operation.holder == Holder::Kernel && operation.cancelled && operation.is(Trait::Stream);
  if (result < 0 && waits) uncancelled_.push_back(&operation);
}

bool UringBackend::complete(Operation& operation, std::int32_t result) {
  operation.holder = Holder::Backend;
  const bool interrupted =
      result == -ECANCELED || result == -EINTR || result == kRestart || result == -EAGAIN;
  if (interrupted && operation.code != Code::Close && !operation.cancelled) {
    // A stray signal, or a kernel that gives EAGAIN for O_NONBLOCK descriptors instead of waiting.
    threads_->start(operation);
    return false;
  }
  operation.result = !interrupted ? result : operation.code == Code::Close ? 0 : kCancelled;
  if (operation.code == Code::Open) {
    operation.result = finishOpen(operation, operation.result, Freshness::Cached, threads_->mounts());
  } else if (operation.code == Code::StatPath && result == 0) {
    fromStatx(*reinterpret_cast<const struct statx*>(operation.contents.get())).copyTo(operation);
  }
  return true;
}

}  // namespace ringio
