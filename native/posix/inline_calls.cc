#include "posix/inline_calls.h"

#include <fcntl.h>
#include <sys/uio.h>

#include "posix/blocking_calls.h"
#include "posix/small_file.h"
#include "posix/system.h"

namespace ringio {
namespace {

// The scheduler bounds a batch too, but cannot know the sizes of whole files or how many streams become
// ready.
constexpr std::size_t kBatchBytes = 4 * kInlineBytes;
constexpr auto kBatchTime = std::chrono::microseconds(1500);
constexpr std::size_t kCallsPerClockRead = 8;
constexpr std::uint8_t kColdAfterMisses = 4;
constexpr std::uint8_t kColdReadsPerTry = 64;

std::int64_t noWait([[maybe_unused]] bool reads, [[maybe_unused]] int fd, [[maybe_unused]] const Span* spans,
                    [[maybe_unused]] std::size_t count, [[maybe_unused]] std::int64_t position) {
#ifdef RWF_NOWAIT
  const auto call = reads ? ::preadv2 : ::pwritev2;
  return resultOf(
      call(fd, reinterpret_cast<const iovec*>(spans), static_cast<int>(count), position, RWF_NOWAIT));
#else
  return -EOPNOTSUPP;
#endif
}

bool isRefusal(std::int64_t result) {
  return result == -EOPNOTSUPP || result == -ENOSYS;
}

}  // namespace

// On Linux 5.9 and 5.10, `RWF_NOWAIT` may give 0 before the end of the file; see readv(2).
InlineCalls::InlineCalls(const BackendOptions& options, Mounts& mounts)
    : mounts_(mounts), hasNoWait_(!options.masks("nowait") && isLinuxSince(5, 11)) {}

void InlineCalls::forget(int fd) {
  if (static_cast<std::size_t>(fd) < histories_.size()) historyOf(fd) = {};
}

InlineCalls::History& InlineCalls::historyOf(int fd) {
  const auto index = static_cast<std::size_t>(fd);
  if (histories_.size() <= index) histories_.resize(index + 1);
  return histories_[index];
}

bool InlineCalls::afford(std::uint64_t bytes) {
  if (bytes > kInlineTransferBytes || copiedBytes_ + bytes > kBatchBytes) return false;
  // A read that misses the cache still starts the disk's work, which takes ten times as long as a hit.
  if (++calls_ % kCallsPerClockRead == 0 && !overtime_) {
    const auto now = std::chrono::steady_clock::now();
    if (calls_ == kCallsPerClockRead) batchStart_ = now;
    overtime_ = now - batchStart_ > kBatchTime;
  }
  if (overtime_) return false;
  copiedBytes_ += bytes;
  return true;
}

// Goes on from the `size` bytes that are done.
std::int64_t InlineCalls::transferNoWait(Operation& operation) {
  const bool vectored = operation.code == Code::ReadVector || operation.code == Code::WriteVector;
  const Span rest{operation.data + operation.size,
                  operation.length - static_cast<std::uint64_t>(operation.size)};
  const std::int64_t result =
      noWait(operation.reads(), operation.fd, vectored ? operation.vectors.data() : &rest,
             vectored ? operation.vectors.size() : 1,
             operation.position < 0 ? -1 : operation.position + operation.size);
  if (isRefusal(result)) historyOf(operation.fd).refusesNoWait = true;
  return result;
}

// A short count may only mean that the rest is not cached, and callers take one from a disk for the end.
InlineCalls::Attempt InlineCalls::readCached(Operation& operation) {
  const auto length = static_cast<std::int64_t>(operation.length);
  if (operation.code == Code::ReadVector) {
    if (operation.position < 0 || transferNoWait(operation) != length) return Attempt::Impossible;
    operation.result = length;
    return Attempt::Done;
  }
  std::int64_t count = 0;
  do {
    count = transferNoWait(operation);
    if (count < 0) return Attempt::Impossible;
    operation.size += count;
  } while (count > 0 && operation.size < length);
  operation.result = operation.size;
  return Attempt::Done;
}

// A read that misses the cache starts the disk's work on this thread, and needs a worker all the same. So a
// file whose reads keep missing is only tried now and then, until one hits.
InlineCalls::Attempt InlineCalls::readUnlessCold(Operation& operation) {
  std::uint8_t& misses = historyOf(operation.fd).misses;
  if (misses >= kColdAfterMisses && misses % kColdReadsPerTry != 0) {
    misses++;
    return Attempt::Impossible;
  }
  if (!afford(operation.length)) return Attempt::Impossible;
  const Attempt attempt = readCached(operation);
  misses = attempt == Attempt::Done ? 0 : misses + 1;
  return attempt;
}

// A named pipe refuses `RWF_NOWAIT`, but `vmsplice` has a flag of its own. On a descriptor that is also open
// for writing, that call would write.
InlineCalls::Attempt InlineCalls::readFifo([[maybe_unused]] Operation& operation) {
#ifdef SPLICE_F_NONBLOCK
  const bool suits =
      operation.code == Code::Read && operation.is(Trait::Pipe) && !operation.is(Trait::Writable);
  if (!suits || copiedBytes_ > kBatchBytes) return Attempt::Impossible;
  const iovec into{operation.data, operation.length};
  const std::int64_t result = resultOf(::vmsplice(operation.fd, &into, 1, SPLICE_F_NONBLOCK));
  if (result == -EAGAIN) return Attempt::NotReady;
  if (result >= 0) {
    copiedBytes_ += static_cast<std::size_t>(result);
    operation.result = result;
    return Attempt::Done;
  }
#endif
  return Attempt::Impossible;
}

InlineCalls::Attempt InlineCalls::transfer(Operation& operation) {
  // A terminal ignores the flag, and a direct transfer waits for the disk in spite of it.
  if (operation.is(Trait::Remote) || operation.is(Trait::Terminal) || operation.is(Trait::Direct)) {
    return Attempt::Impossible;
  }
  if (operation.is(Trait::Memory)) {
    if (!afford(operation.length)) return Attempt::Impossible;
    runBlocking(operation, Lane::Local, mounts_);
    return Attempt::Done;
  }
  if (!hasNoWait_) return Attempt::Impossible;
  if (historyOf(operation.fd).refusesNoWait) return readFifo(operation);
  if (operation.is(Trait::Disk)) return operation.reads() ? readUnlessCold(operation) : Attempt::Impossible;
  if (operation.length > kInlineBytes || copiedBytes_ > kBatchBytes) return Attempt::Impossible;
  const std::int64_t result = transferNoWait(operation);
  if (isRefusal(result)) return Attempt::Impossible;
  if (result == -EAGAIN || result == -EINTR) return Attempt::NotReady;
  if (result > 0) copiedBytes_ += static_cast<std::size_t>(result);
  operation.result = result;
  return Attempt::Done;
}

bool InlineCalls::onDescriptor(Operation& operation) {
  if (operation.is(Trait::Remote)) return false;
  const bool light = operation.code == Code::Close && operation.has(Option::Light);
  // The status of a FIFO or device comes from whatever mount its name is on.
  const bool known =
      (operation.code == Code::Seek || operation.code == Code::Stat) && !operation.is(Trait::Stream);
  if (!light && !known) return false;
  runBlocking(operation, Lane::Local, mounts_);
  return true;
}

bool InlineCalls::onPath(Operation& operation, const PathFacts& facts) {
  const Code code = operation.code;
  const bool opensToRead =
      code == Code::Open && (operation.arg & (O_ACCMODE | O_CREAT | O_TRUNC)) == O_RDONLY;
  if (code != Code::StatPath && !operation.readsWholeFile() && !opensToRead) return false;
  if (facts.state == PathFacts::State::Missing) {
    operation.result = -ENOENT;
    operation.detail = value(Code::Open);
    return true;
  }
  if (!facts.foundLocal() || operation.readsWholeFile()) return false;
  if (code == Code::Open) return facts.status.isRegularOrDirectory() && open(operation);
  facts.status.copyTo(operation);
  return true;
}

// O_NONBLOCK keeps this from waiting for a lease, or for a FIFO that was swapped in since the probe.
bool InlineCalls::open(Operation& operation) {
  const int flags = openFlags(operation);
  const std::int64_t opened = resultOf(::open(operation.path.c_str(), flags | O_NONBLOCK));
  if (opened < 0) return false;
  if (!operation.has(Option::DiskOnly)) ::fcntl(static_cast<int>(opened), F_SETFL, flags);
  operation.result = finishOpen(operation, opened, Freshness::Cached, mounts_);
  return true;
}

InlineCalls::Attempt InlineCalls::readFile(Operation& operation, const Anchor& anchor, std::uint64_t resolve,
                                           UniqueFd& fifo) {
  MountKind mount = anchor.mount;
  operation.result = 0;
  const bool possible = mount == MountKind::Memory || (mount == MountKind::Local && hasNoWait_);
  if (!possible || !afford(0)) return Attempt::Impossible;
  operation.result = openWith(anchor.fd, operation.path.c_str() + anchor.offset,
                              howToRead(operation, kResolveCached | resolve));
  UniqueFd file(operation.result);
  if (!file) return isFinalOpenError(operation, operation.result) ? Attempt::Done : Attempt::Impossible;
  const NextStep next = inspectOpened(operation, file, Freshness::Cached, mounts_, mount);
  if (next == NextStep::None) return Attempt::Done;
  if (next == NextStep::AwaitWriter) {
    fifo = std::move(file);
    return Attempt::NotReady;
  }
  if (mount != anchor.mount) return Attempt::Impossible;
  const Span span{operation.contents.get(), static_cast<std::size_t>(operation.size) + 1};
  // The bytes are copied twice, the second time into their Buffer.
  if (!afford(2 * static_cast<std::uint64_t>(operation.size))) return Attempt::Impossible;
  operation.result = mount == MountKind::Memory ? resultOf(::pread(file.get(), span.data, span.size, 0))
                                                : noWait(true, file.get(), &span, 1, 0);
  if (FileStatus status;
      isRefusal(operation.result) && statDescriptor(file.get(), Freshness::Cached, status) == 0) {
    mounts_.remember(status.mount, MountKind::LocalBlocking);
  }
  return operation.result == operation.size ? Attempt::Done : Attempt::Impossible;
}

}  // namespace ringio
