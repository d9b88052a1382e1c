#pragma once

#include <sys/stat.h>

#include <array>
#include <cstdint>

#include "core/operation.h"

namespace ringio {

// Names a mount. Only a `unique` one can never come to mean another.
struct MountId {
  std::uint64_t id = 0;
  std::uint64_t device = 0;
  bool unique = false;
};

struct FileStatus {
  std::array<std::int64_t, value(StatField::Count)> fields{};
  MountId mount;

  mode_t type() const { return static_cast<mode_t>(fields[value(StatField::Mode)]) & S_IFMT; }
  std::int64_t sizeBytes() const { return fields[value(StatField::Size)]; }
  bool isRegular() const { return type() == S_IFREG; }
  bool isRegularOrDirectory() const { return isRegular() || type() == S_IFDIR; }
  // Into the view of a stat operation.
  void copyTo(Operation& operation) const;
};

// `Cached` takes what the kernel remembers, which on Linux does not wait for NFS or FUSE.
enum class Freshness { Cached, Current };

// These give 0 or an error number.
std::int64_t statDescriptor(int fd, Freshness freshness, FileStatus& status);
std::int64_t statAt(int folder, const char* path, bool followLinks, FileStatus& status);
std::int64_t statPath(const char* path, bool followLinks, FileStatus& status);

}  // namespace ringio
