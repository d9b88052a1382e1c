#pragma once

#include <fcntl.h>

#include <atomic>
#include <chrono>
#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "core/backend.h"
#include "posix/file_status.h"
#include "posix/mounts.h"
#include "posix/system.h"

namespace ringio {

// What the kernel's caches say about a path.
struct PathFacts {
  enum class State : std::uint8_t {
    // It exists, on `mount`, with `status`.
    Found,
    // It does not exist.
    Missing,
    // Finding out could block.
    Unknown,
  };

  State state = State::Unknown;
  // Of the path if it was found; else of its folder, if that was asked for and found.
  MountKind mount = MountKind::Unknown;
  FileStatus status;

  bool foundLocal() const { return state == State::Found && isLocal(mount); }
};

// A folder on a known mount, from which the rest of a path is opened with `kResolveSameMount`. The kernel
// itself then keeps that open from straying to a slow mount, so the file needs no probe of its own.
struct Anchor {
  int fd = AT_FDCWD;
  // Where the rest starts in the path.
  std::size_t offset = 0;
  MountKind mount = MountKind::Unknown;
};

// Looks a path up without blocking and without opening it. Even an open whose name is cached blocks on a FUSE
// mount, and opening a FIFO or device has effects, so nothing is opened on the JavaScript thread without
// this.
class PathProbe {
 public:
  PathProbe(const BackendOptions& options, Mounts& mounts);

  // The facts about the path of an operation.
  PathFacts probe(const Operation& operation);
  // Says nothing of the folder. This one method is safe from any thread.
  PathFacts lookUp(const char* path, bool followLinks);
  // The mount of the folder that the operation's path is in; it may be a second old.
  MountKind folderMountOf(const Operation& operation);
  // Where to open a whole file from. It is valid until `closeAnchors`.
  Anchor anchorFor(const Operation& operation);
  // An open from the path's start crossed a mount. Gives whether `anchorFor` now has something better.
  bool noteCrossing(const Operation& operation);
  // The working directory may change between batches, and a folder may be renamed.
  void endBatch();
  void closeAnchors() { anchorFds_.clear(); }

 private:
  MountKind startingMount(const Operation& operation);
  Anchor openAnchor(std::string_view folder, bool noLinks);

  struct KnownFolder {
    MountKind mount;
    std::chrono::steady_clock::time_point learned;
  };

  Mounts& mounts_;
  std::atomic<bool> supported_;
  MountKind rootMount_ = MountKind::Unknown;
  MountKind workingMount_ = MountKind::Unknown;
  // These two only choose between ways that are both safe, so a stale entry costs no more than speed.
  std::map<std::string, KnownFolder, std::less<>> folders_;
  std::set<std::string, std::less<>> crossingFolders_;
  // Of this batch, by folder and by whether links were refused.
  std::map<std::pair<std::string, bool>, Anchor> anchors_;
  std::vector<UniqueFd> anchorFds_;
};

}  // namespace ringio
