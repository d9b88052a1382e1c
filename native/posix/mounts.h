#pragma once

#include <chrono>
#include <cstdint>
#include <mutex>
#include <vector>

#include "posix/file_status.h"

namespace ringio {

enum class MountKind : std::uint8_t {
  Unknown,
  // A network, FUSE or other file system on which any call may wait for something far away.
  Remote,
  Local,
  // Local, but it refuses `RWF_NOWAIT`, as overlayfs does.
  LocalBlocking,
  Memory,
};

inline bool isLocal(MountKind kind) {
  return kind >= MountKind::Local;
}

// Which mounts are fast. Asking can block, so the pool learns each mount when it first opens a file there,
// and the JavaScript thread only looks up. Safe from any thread.
class Mounts {
 public:
  MountKind find(const MountId& mount);
  // May block.
  MountKind learn(const MountId& mount, int fd);
  void remember(const MountId& mount, MountKind kind);

 private:
  struct Entry {
    MountId mount;
    MountKind kind;
    std::chrono::steady_clock::time_point learned;
  };

  std::mutex mutex_;
  std::vector<Entry> entries_;
};

// Sets the traits and size of an `Open` or `Describe` from what is known of `fd`. `flags` are those of
// `open`. It makes no system call for a regular file or directory on a local mount.
void setDescription(Operation& operation, int fd, int flags, const FileStatus& status, MountKind mount);

}  // namespace ringio
