#include "posix/small_file.h"

#include <new>

#include "posix/blocking_calls.h"

namespace ringio {

OpenHow howToRead(const Operation& operation, std::uint64_t resolve) {
  const std::uint64_t links = operation.has(Option::NoLinks) ? kResolveNoLinks : 0;
  return {O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK, 0, resolve | links};
}

bool isFinalOpenError(const Operation& operation, std::int64_t result) {
  return result == -ENOENT || result == -ENOTDIR || (result == -ELOOP && operation.has(Option::NoLinks));
}

NextStep inspectOpened(Operation& operation, UniqueFd& file, Freshness freshness, Mounts& mounts,
                       MountKind& mount) {
  const bool fetches = operation.code == Code::Fetch;
  FileStatus status;
  if (statDescriptor(file.get(), freshness, status) != 0) {
    operation.result = kDeclined;
    return NextStep::None;
  }
  if (fetches) status.copyTo(operation);
  if (!status.isRegular()) {
    operation.result = fetches ? 0 : kDeclined;
    return !fetches && status.type() == S_IFIFO ? NextStep::AwaitWriter : NextStep::None;
  }
  mount =
      freshness == Freshness::Current ? mounts.learn(status.mount, file.get()) : mounts.find(status.mount);
  operation.size = status.sizeBytes();
  if (operation.size <= (fetches ? operation.arg : value(Limit::WholeFileBytes))) {
    operation.contents.reset(new (std::nothrow) std::uint8_t[static_cast<std::size_t>(operation.size) + 1]);
    if (operation.contents) return NextStep::Read;
  }
  setDescription(operation, file.get(), O_RDONLY, status, mount);
  operation.detail |= value(Trait::HandedOver);
  operation.result = file.release();
  return NextStep::None;
}

void handOver(Operation& operation, UniqueFd& file, Freshness freshness, Mounts& mounts) {
  operation.result = describeDescriptor(operation, file.get(), freshness, mounts);
  if (operation.result < 0) return;
  operation.detail |= value(Trait::HandedOver);
  operation.result = file.release();
}

}  // namespace ringio
