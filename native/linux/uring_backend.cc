#include "linux/uring_backend.h"

#include <sys/uio.h>

#include <algorithm>
#include <cerrno>
#include <utility>

namespace ringio {
namespace {

// The kernel's private form of EINTR, which an interrupted kernel worker lets out.
constexpr std::int32_t kErestartsys = -512;
// If a file has left the cache, no more reads than this find out on the JavaScript thread. That is fewer than
// any device's queue holds, so they do not wait for each other.
constexpr std::size_t kCachedReadsPerCall = 32;

int transferOpcode(Code code) {
  if (code == Code::Read) return IORING_OP_READ;
  if (code == Code::Write) return IORING_OP_WRITE;
  return code == Code::ReadVector ? IORING_OP_READV : IORING_OP_WRITEV;
}

}  // namespace

// Before Linux 6.4 a pipe could not be tried without blocking, so each waiting read held a kernel worker.
UringBackend::UringBackend(const BackendOptions& options, std::unique_ptr<ThreadsBackend> threads,
                           std::unique_ptr<Ring> ring)
    : threads_(std::move(threads)),
      ring_(std::move(ring)),
      options_(options),
      takesStreams_(isLinuxSince(6, 4) && !options.masks("streams") &&
                    ring_->supports(IORING_OP_ASYNC_CANCEL)) {}

void UringBackend::start(const Operations& batch) {
  for (Operation* operation : batch) {
    const Route route = threads_->choose(
        *operation, {.hasRing = true, .hasStreamRing = takesStreams_, .batchSize = batch.size()});
    if (!prepare(route, *operation)) threads_->startOn(route, *operation);
    if (cachedReads_.size() == kCachedReadsPerCall) submitCachedReads();
  }
  if (!cachedReads_.empty()) submitCachedReads();
}

bool UringBackend::prepare(Route route, Operation& operation) {
  Ring* ring = ringFor(route);
  const int opcode = transferOpcode(operation.code);
  io_uring_sqe* entry = ring != nullptr ? ring->entryFor(opcode) : nullptr;
  if (entry == nullptr) return false;
  const void* address = operation.vectored() ? static_cast<void*>(operation.vectors.data()) : operation.data;
  const std::uint64_t count = operation.vectored() ? operation.vectors.size() : operation.length;
  io_uring_prep_rw(opcode, entry, operation.fd, address,
                   static_cast<unsigned>(std::min<std::uint64_t>(count, INT32_MAX)),
                   static_cast<std::uint64_t>(operation.position));
  entry->user_data =
      userDataOf(operation, route == Route::RingIfCached ? RequestKind::CachedRead : RequestKind::Transfer);
  if (route == Route::RingWorker || operation.length > kInlineTransferBytes) entry->flags |= IOSQE_ASYNC;
  if (route == Route::RingIfCached) {
    entry->rw_flags = RWF_NOWAIT;
    cachedReads_.push_back(&operation);
  } else if (route != Route::StreamRing) {
    operation.ranOn = RanOn::Device;
    diskTransferCount_++;
  }
  operation.holder = Holder::Kernel;
  return true;
}

Ring* UringBackend::ringFor(Route route) {
  if (route == Route::Ring || route == Route::RingIfCached || route == Route::RingWorker) return ring_.get();
  if (route != Route::StreamRing) return nullptr;
  if (!streamRing_) {
    constexpr std::uint32_t kStreamEntries = 128;
    std::string reason;
    BackendOptions options = options_;
    options.queueDepth = kStreamEntries;
    streamRing_ = Ring::create(options, Ring::Delivery::Prompt, threads_->notifier().fd(), reason);
    takesStreams_ = streamRing_ != nullptr;
  }
  return streamRing_.get();
}

void UringBackend::submitCachedReads() {
  const Clock::time_point start = Clock::now();
  reapRing(*ring_);
  std::uint64_t sizeBytes = 0;
  for (const Operation* read : cachedReads_) sizeBytes += read->length;
  if (CacheHistory::tookTooLong(Clock::now() - start, sizeBytes)) {
    for (const Operation* read : cachedReads_) threads_->cacheHistoryOf(read->fd).miss();
  }
  cachedReads_.clear();
}

// A write to a disk is left to finish: the kernel's worker would be interrupted in it.
void UringBackend::cancel(Operation& operation) {
  if (operation.holder != Holder::Kernel) return threads_->cancel(operation);
  if (!operation.isIrreversible() && ring_->supports(IORING_OP_ASYNC_CANCEL)) sendCancel(operation);
}

void UringBackend::sendCancel(Operation& operation) {
  io_uring_sqe* entry = (operation.is(Trait::Stream) ? streamRing_ : ring_)->entryFor(IORING_OP_ASYNC_CANCEL);
  if (entry == nullptr) return cancelsToSend_.push_back(&operation);
  io_uring_prep_cancel64(entry, userDataOf(operation, RequestKind::Transfer), 0);
  entry->user_data = userDataOf(operation, RequestKind::Cancel);
}

// A wait that had just been woken is not found, and may go back to waiting if another reader took the bytes.
void UringBackend::onCancelAnswered(Operation& operation, std::int32_t result) {
  const bool waits = operation.holder == Holder::Kernel && operation.cancelled && operation.is(Trait::Stream);
  if (result < 0 && waits) cancelsToSend_.push_back(&operation);
}

void UringBackend::reap(Operations& finished, bool woken) {
  // First, since it clears the notifier, which the ring shares.
  if (woken) threads_->reap(finished, true);
  for (Operation* operation : std::exchange(cancelsToSend_, {})) {
    if (operation->holder == Holder::Kernel && operation->cancelled) sendCancel(*operation);
  }
  bool more = reapRing(*ring_);
  if (streamRing_ && reapRing(*streamRing_)) more = true;
  finished.insert(finished.end(), finished_.begin(), finished_.end());
  finished_.clear();
  threads_->reap(finished, false);
  if (more || !cancelsToSend_.empty()) threads_->notifier().notify();
}

void UringBackend::suppressWakeUps(bool suppressed) {
  threads_->suppressWakeUps(suppressed);
  // With nothing on it, the ring has nothing to announce either way.
  if (diskTransferCount_ > 0 || !suppressed) ring_->suppressWakeUps(suppressed);
}

bool UringBackend::hasFinished() const {
  return threads_->hasFinished() || ring_->hasWork() || (streamRing_ && streamRing_->hasWork());
}

bool UringBackend::reapRing(Ring& ring) {
  return ring.submitAndReap([this](Operation& operation, RequestKind kind, std::int32_t result) {
    if (kind == RequestKind::Cancel) return onCancelAnswered(operation, result);
    operation.holder = Holder::Backend;
    kind == RequestKind::CachedRead ? completeCachedRead(operation, result) : complete(operation, result);
  });
}

void UringBackend::complete(Operation& operation, std::int32_t result) {
  const bool onStream = operation.is(Trait::Stream);
  if (!onStream) diskTransferCount_--;
  const bool interrupted =
      result == -ECANCELED || result == -EINTR || result == kErestartsys || result == -EAGAIN;
  // A stray signal, no thread for the kernel's worker, or EAGAIN for an O_NONBLOCK descriptor instead of a
  // wait.
  if (interrupted && !operation.cancelled)
    return threads_->startOn(onStream ? Route::WhenReady : Route::Worker, operation);
  operation.result = interrupted ? kCancelled : result;
  finished_.push_back(&operation);
}

void UringBackend::completeCachedRead(Operation& operation, std::int32_t result) {
  CacheHistory& history = threads_->cacheHistoryOf(operation.fd);
  if (result == static_cast<std::int64_t>(operation.length)) {
    history.hit();
    operation.result = result;
    return finished_.push_back(&operation);
  }
  // A short count is the end of the file or the end of what is cached, and one more read tells which.
  if (result < 0) history.miss();
  if (result > 0 && !operation.vectored()) operation.doneBytes = static_cast<std::uint64_t>(result);
  threads_->startOn(history.cached() ? Route::HereIfCached : Route::Worker, operation);
}

}  // namespace ringio
