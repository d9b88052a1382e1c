#include "posix/mounts.h"

#include <fcntl.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/vfs.h>
#endif

#include <algorithm>

#include "posix/system.h"

namespace ringio {
namespace {

// How long an id is trusted that a later mount may reuse.
constexpr auto kReusableIdLifetime = std::chrono::seconds(1);
constexpr std::size_t kMaxEntries = 64;

bool same(const MountId& first, const MountId& second) {
  return first.id == second.id && first.device == second.device;
}

#ifdef __linux__
// A list of the fast ones, so that a file system we have never heard of is treated with care.
MountKind kindOf(int fd) {
  struct statfs system;
  if (::fstatfs(fd, &system) != 0) return MountKind::Remote;
  switch (static_cast<std::uint32_t>(system.f_type)) {
    case 0x01021994:  // tmpfs
    case 0x858458f6:  // ramfs
      return MountKind::Memory;
    case 0x0000ef53:  // ext2, ext3, ext4
    case 0x58465342:  // XFS
    case 0x9123683e:  // Btrfs
    case 0xf2f52010:  // F2FS
    case 0xca451a4e:  // bcachefs
    case 0x2fc12fc1:  // ZFS
    case 0x794c7630:  // overlayfs
    case 0x73717368:  // SquashFS
    case 0xe0f5e1e2:  // EROFS
      return MountKind::Local;
    default:
      return MountKind::Remote;
  }
}
#else
MountKind kindOf(int) {
  return MountKind::Remote;
}
#endif

std::int32_t accessTraits(int flags) {
  const int access = flags & O_ACCMODE;
  std::int32_t traits = (flags & O_APPEND) != 0 ? value(Trait::Append) : 0;
  if (access != O_WRONLY) traits |= value(Trait::Readable);
  if (access != O_RDONLY) traits |= value(Trait::Writable);
#ifdef O_DIRECT
  if ((flags & O_DIRECT) != 0) traits |= value(Trait::Direct);
#endif
  return traits;
}

std::int32_t kindTraits(int fd, mode_t type, MountKind mount) {
  const std::int32_t disk = value(Trait::Disk) | value(Trait::Seekable);
  const std::int32_t remote = isLocal(mount) ? 0 : value(Trait::Remote);
  const auto seeks = [fd] { return ::lseek(fd, 0, SEEK_CUR) >= 0; };
  switch (type) {
    case S_IFREG:
      // Some files of /proc and of FUSE mounts are streams in all but their type.
      if (remote != 0 && !seeks()) return value(Trait::Device) | remote;
      return disk | remote | (mount == MountKind::Memory ? value(Trait::Memory) : 0);
    case S_IFBLK:
      return disk;
    case S_IFDIR:
      return value(Trait::Directory) | remote;
    case S_IFIFO:
      return value(Trait::Pipe);
    case S_IFSOCK:
      return value(Trait::Socket);
    default:
      if (::isatty(fd) != 0) return value(Trait::Terminal);
      return value(Trait::Device) | (seeks() ? value(Trait::Seekable) : 0);
  }
}

}  // namespace

MountKind Mounts::find(const MountId& mount) {
  const std::lock_guard lock(mutex_);
  for (const Entry& entry : entries_) {
    if (!same(entry.mount, mount)) continue;
    const bool trusted =
        mount.unique || std::chrono::steady_clock::now() - entry.learned < kReusableIdLifetime;
    return trusted ? entry.kind : MountKind::Unknown;
  }
  return MountKind::Unknown;
}

MountKind Mounts::learn(const MountId& mount, int fd) {
  if (const MountKind known = find(mount); known != MountKind::Unknown) return known;
  MountKind kind = kindOf(fd);
  // A file on a fast mount is opened before its type is known, and opening a device can have effects.
  FileStatus devices;
  if (kind == MountKind::Memory && statPath("/dev", true, devices) == 0 &&
      devices.mount.device == mount.device) {
    kind = MountKind::Remote;
  }
  remember(mount, kind);
  // Every absolute path starts on the root's mount, though a program may never open a file there.
  const UniqueFd root(resultOf(::open("/", O_RDONLY | O_DIRECTORY | O_CLOEXEC)));
  FileStatus status;
  if (root && statDescriptor(root.get(), Freshness::Cached, status) == 0 &&
      find(status.mount) == MountKind::Unknown) {
    remember(status.mount, kindOf(root.get()));
  }
  return kind;
}

void Mounts::remember(const MountId& mount, MountKind kind) {
  const std::lock_guard lock(mutex_);
  std::erase_if(entries_, [&](const Entry& entry) { return same(entry.mount, mount); });
  if (entries_.size() == kMaxEntries) entries_.erase(entries_.begin());
  entries_.push_back({mount, kind, std::chrono::steady_clock::now()});
}

void setDescription(Operation& operation, int fd, int flags, const FileStatus& status, MountKind mount) {
  operation.detail = accessTraits(flags) | kindTraits(fd, status.type(), mount);
  operation.size = status.isRegular() ? status.sizeBytes() : 0;
  if (operation.has(Option::WithStat)) status.copyTo(operation);
}

}  // namespace ringio
