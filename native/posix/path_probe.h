#pragma once

#include <cstdint>
#include <string>

#include "core/backend.h"
#include "posix/file_status.h"
#include "posix/mounts.h"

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

// Looks a path up without blocking and without opening it. Even an open whose name is cached blocks on a FUSE
// mount, and opening a FIFO or device has effects, so nothing is opened on the JavaScript thread without
// this.
class PathProbe {
 public:
  PathProbe(const BackendOptions& options, Mounts& mounts);

  // The facts about the path of an operation.
  PathFacts probe(const Operation& operation);
  // The mount of the root or of the working directory, whichever the operation's path starts from.
  MountKind startingMount(const Operation& operation);
  // The working directory may change between batches.
  void endBatch() { workingMount_ = MountKind::Unknown; }

 private:
  PathFacts lookUp(const char* path, bool followLinks);
  MountKind folderMount(const std::string& path);

  Mounts& mounts_;
  bool supported_;
  MountKind rootMount_ = MountKind::Unknown;
  MountKind workingMount_ = MountKind::Unknown;
};

}  // namespace ringio
