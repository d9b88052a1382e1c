#include "linux/ring_file_reader.h"

#include "posix/small_file.h"

namespace ringio {

void RingFileReader::start(Operation& operation) {
  // On the mount where the path starts, the kernel itself keeps the open from straying to a slow one.
  const MountKind mount = threads_.prober().startingMount(operation);
  if (!isLocal(mount) || mount == MountKind::Memory || !open(operation, Step::OpenOnSameMount)) {
    startAfterProbe(operation);
  }
}

void RingFileReader::startAfterProbe(Operation& operation) {
  const PathFacts facts = threads_.prober().probe(operation);
  const bool suits = facts.foundLocal() && facts.mount != MountKind::Memory && facts.status.isRegular();
  if (!suits || !open(operation, Step::OpenProbed)) threads_.startOnPath(operation, facts);
}

bool RingFileReader::open(Operation& operation, Step step) {
  io_uring_sqe* entry = ring_.entryFor(IORING_OP_OPENAT2);
  if (entry == nullptr) return false;
  const bool sameMount = step == Step::OpenOnSameMount;
  OpenHow& how = hows_[(sameMount ? 2 : 0) + (operation.has(Option::NoLinks) ? 1 : 0)];
  how = howToRead(operation, kResolveCached | (sameMount ? kResolveSameMount : 0));
  io_uring_prep_rw(IORING_OP_OPENAT2, entry, AT_FDCWD, operation.path.c_str(), sizeof how,
                   reinterpret_cast<std::uintptr_t>(&how));
  entry->user_data = userDataOf(operation, step);
  return true;
}

bool RingFileReader::advance(Operation& operation, Step step, std::int32_t result) {
  if (step == Step::OpenOnSameMount || step == Step::OpenProbed) return onOpened(operation, step, result);
  if (step == Step::ReadContents) operation.result = result;
  // `detail` counts the completions to come, which arrive in either order.
  if (--operation.detail > 0) return false;
  if (operation.result == operation.size) return true;
  threads_.startOnPool(operation, Lane::Local);
  return false;
}

bool RingFileReader::onOpened(Operation& operation, Step step, std::int32_t result) {
  UniqueFd file(result);
  if (!file) {
    operation.result = result;
    if (isFinalOpenError(operation, result)) return true;
    if (step == Step::OpenOnSameMount && result == -EXDEV) {
      startAfterProbe(operation);
    } else {
      threads_.startOnPath(operation, threads_.prober().probe(operation));
    }
    return false;
  }
  MountKind mount = MountKind::Unknown;
  const NextStep next = inspectOpened(operation, file, Freshness::Cached, threads_.mounts(), mount);
  if (next == NextStep::Read) readAndClose(operation, file);
  if (next == NextStep::AwaitWriter) threads_.awaitWriter(operation, file);
  return next == NextStep::None;
}

void RingFileReader::readAndClose(Operation& operation, UniqueFd& file) {
  if (!ring_.reserve(2)) return threads_.startOnPool(operation, Lane::Local);
  const auto sizeBytes = static_cast<unsigned>(operation.size);
  io_uring_sqe* read = ring_.entryFor(IORING_OP_READ);
  io_uring_prep_read(read, file.get(), operation.contents.get(), sizeBytes + 1, 0);
  read->user_data = userDataOf(operation, Step::ReadContents);
  // An inline read has its own reference to the file before the close is looked at. One for a worker has not.
  copiedBytes_ += sizeBytes;
  if (copiedBytes_ > 2 * kInlineBytes) read->flags |= IOSQE_ASYNC | IOSQE_IO_HARDLINK;
  io_uring_sqe* close = ring_.entryFor(IORING_OP_CLOSE);
  io_uring_prep_close(close, file.release());
  close->user_data = userDataOf(operation, Step::CloseAfterRead);
  operation.detail = 2;
}

}  // namespace ringio
