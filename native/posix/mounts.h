#pragma once

#include <cstdint>
#include <mutex>
#include <vector>

#include "posix/file_status.h"

namespace ringio {

// On a file system that sits straight on a disk and is known to honour `RWF_NOWAIT`, or a block device
// itself.
constexpr auto kPlainDiskTrait = Trait::Private;
// Each write waits for the disk: O_SYNC, O_DSYNC, or a mount with `-o sync`.
constexpr auto kSynchronousTrait = static_cast<Trait>(value(Trait::Private) << 1);

// The traits that each mount gives its files. Asking can block, so a worker does, once. Safe from any thread.
class Mounts {
 public:
  // Never blocks: a mount that it does not know counts as `Trait::Remote`.
  std::int32_t find(const MountId& mount);
  // `fd` is a file on that mount. May block.
  std::int32_t learn(const MountId& mount, int fd);

 private:
  struct Entry {
    MountId mount;
    std::int32_t traits;
    Clock::time_point learned;
  };

  const Entry* entryOf(const MountId& mount) const;

  std::mutex mutex_;
  std::vector<Entry> entries_;
};

// Sets what the operation found `fd` to be. `flags` are those of `open`. Only `Freshness::Current` may block.
void setDescription(Operation& operation, int fd, int flags, const FileStatus& status, Freshness freshness,
                    Mounts& mounts);

}  // namespace ringio
