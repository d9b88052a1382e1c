#include "linux/ring_file_reader.h"

#include <sys/uio.h>

#include <utility>

#include "posix/small_file.h"

// While an operation is here, it lends fields that a whole-file read does not use: `mode` holds the marks
// below, `detail` counts the completions to come, and `position` is what the second read of a blind one gave.

namespace ringio {
namespace {

constexpr std::uint32_t kAnchored = 1;
constexpr std::uint32_t kTriedBlind = 2;

constexpr std::size_t kBlindBytes = 16 * 1024;
// With fewer files, the extra step costs more than their `statx` calls.
constexpr std::size_t kMinBlindFiles = 4;

}  // namespace

RingFileReader::RingFileReader(Ring& ring, ThreadsBackend& threads)
    : ring_(ring), threads_(threads), readsBlind_(ring.supports(IORING_OP_FADVISE)) {}

void RingFileReader::start(Operation& operation) {
  started_++;
  operation.mode = 0;
  open(operation);
}

void RingFileReader::open(Operation& operation) {
  const Anchor anchor = threads_.prober().anchorFor(operation);
  const bool suits = isLocal(anchor.mount) && anchor.mount != MountKind::Memory;
  io_uring_sqe* entry = suits ? ring_.entryFor(IORING_OP_OPENAT2) : nullptr;
  if (entry == nullptr) return threads_.startReadFile(operation, anchor);
  if (anchor.offset > 0) operation.mode |= kAnchored;
  OpenHow& how = hows_[operation.has(Option::NoLinks) ? 1 : 0];
  how = howToRead(operation, kResolveCached | kResolveSameMount);
  io_uring_prep_rw(IORING_OP_OPENAT2, entry, anchor.fd, operation.path.c_str() + anchor.offset, sizeof how,
                   reinterpret_cast<std::uintptr_t>(&how));
  entry->user_data = userDataOf(operation, Step::OpenFile);
}

bool RingFileReader::advance(Operation& operation, Step step, std::int32_t result) {
  if (step == Step::OpenFile) {
    UniqueFd file(result);
    if (!file) return onOpenFailed(operation, result);
    return !ruleOutFifo(operation, file) && readMeasured(operation, file);
  }
  if (step == Step::RuleOutFifo) {
    UniqueFd file(std::exchange(operation.fd, -1));
    return !(result == 0 && readBlind(operation, file)) && readMeasured(operation, file);
  }
  if (step == Step::ReadContents) operation.result = result;
  if (step == Step::ReadEnd) operation.position = result;
  return --operation.detail == 0 && onAllComplete(operation);
}

bool RingFileReader::onOpenFailed(Operation& operation, std::int32_t result) {
  operation.result = result;
  if (isFinalOpenError(operation, result)) return true;
  if (result == -EXDEV && (operation.mode & kAnchored) == 0 && threads_.prober().noteCrossing(operation)) {
    operation.mode |= kAnchored;
    open(operation);
  } else {
    threads_.startOnPath(operation, threads_.prober().probe(operation));
  }
  return false;
}

// Gives whether it took the file.
bool RingFileReader::ruleOutFifo(Operation& operation, UniqueFd& file) {
  const bool suits = readsBlind_ && started_ >= kMinBlindFiles && operation.code == Code::ReadFile;
  io_uring_sqe* entry =
      suits && (operation.mode & kTriedBlind) == 0 ? ring_.entryFor(IORING_OP_FADVISE) : nullptr;
  if (entry == nullptr) return false;
  operation.mode |= kTriedBlind;
  operation.fd = file.release();
  io_uring_prep_fadvise(entry, operation.fd, 0, 0, POSIX_FADV_NORMAL);
  entry->user_data = userDataOf(operation, Step::RuleOutFifo);
  return true;
}

// Gives whether it took the file. Neither read may wait, so they run in order, from the file's own position.
bool RingFileReader::readBlind(Operation& operation, UniqueFd& file) {
  if (!ring_.reserve(3)) return false;
  if (!operation.keptContents) operation.keptContents.reset(new std::uint8_t[kBlindBytes + 1]);
  std::uint8_t* bytes = operation.keptContents.get();
  read(operation, Step::ReadContents, file.get(), {bytes, kBlindBytes}, -1)->rw_flags = RWF_NOWAIT;
  read(operation, Step::ReadEnd, file.get(), {bytes + kBlindBytes, 1}, -1)->rw_flags = RWF_NOWAIT;
  close(operation, file, 3);
  return true;
}

// Gives true when the operation's result is set.
bool RingFileReader::readMeasured(Operation& operation, UniqueFd& file) {
  MountKind mount = MountKind::Unknown;
  const NextStep next = inspectOpened(operation, file, Freshness::Cached, threads_.mounts(), mount);
  if (next == NextStep::None) return true;
  if (next == NextStep::AwaitWriter) {
    threads_.awaitWriter(operation, file);
  } else if (ring_.reserve(2)) {
    const Span into{operation.contents.get(), static_cast<std::size_t>(operation.size) + 1};
    io_uring_sqe* entry = read(operation, Step::ReadContents, file.get(), into, 0);
    // An inline read has its own reference to the file before the close is looked at. One for a worker has
    // not.
    copiedBytes_ += into.size;
    if (copiedBytes_ > kInlineBytes) entry->flags |= IOSQE_ASYNC | IOSQE_IO_HARDLINK;
    close(operation, file, 2);
  } else {
    threads_.startOnPool(operation, Lane::Local);
  }
  return false;
}

io_uring_sqe* RingFileReader::read(Operation& operation, Step step, int fd, Span into,
                                   std::int64_t position) {
  io_uring_sqe* entry = ring_.entryFor(IORING_OP_READ);
  io_uring_prep_read(entry, fd, into.data, static_cast<unsigned>(into.size),
                     static_cast<std::uint64_t>(position));
  entry->user_data = userDataOf(operation, step);
  return entry;
}

void RingFileReader::close(Operation& operation, UniqueFd& file, int completions) {
  io_uring_sqe* entry = ring_.entryFor(IORING_OP_CLOSE);
  io_uring_prep_close(entry, file.release());
  entry->user_data = userDataOf(operation, Step::CloseAfterRead);
  operation.detail = completions;
}

bool RingFileReader::onAllComplete(Operation& operation) {
  if (operation.contents) {
    if (operation.result == operation.size) return true;
    threads_.startOnPool(operation, Lane::Local);
    return false;
  }
  if (operation.result >= 0 && operation.position == 0) return true;
  if (operation.result == -EOPNOTSUPP) readsBlind_ = false;
  // It may be long before this slot is free again.
  operation.keptContents.reset();
  open(operation);
  return false;
}

}  // namespace ringio
