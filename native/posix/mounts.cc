#include "posix/mounts.h"

#include <fcntl.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/statvfs.h>
#include <sys/vfs.h>
#endif

#include <algorithm>

namespace ringio {
namespace {

// A remount changes a mount's options, and before Linux 6.8 a later mount may reuse its id.
constexpr auto kEntryLifetime = std::chrono::seconds(1);
constexpr std::size_t kMaxEntries = 64;

bool same(const MountId& first, const MountId& second) {
  return first.id == second.id && first.device == second.device;
}

// A list of the fast ones, so that a file system we have never heard of is treated with care.
std::int32_t askTraits([[maybe_unused]] int fd) {
#ifdef __linux__
  struct statfs system;
  if (::fstatfs(fd, &system) != 0) return value(Trait::Remote);
  switch (static_cast<std::uint32_t>(system.f_type)) {
    case 0x0000ef53:  // ext2, ext3, ext4
    case 0x58465342:  // XFS
    case 0x9123683e:  // Btrfs
    case 0xf2f52010:  // F2FS
    case 0xca451a4e:  // bcachefs
      return value(kPlainDiskTrait) | ((system.f_flags & ST_SYNCHRONOUS) != 0 ? value(kSynchronousTrait) : 0);
    case 0x01021994:  // tmpfs
    case 0x858458f6:  // ramfs
    case 0x2fc12fc1:  // ZFS
    case 0x794c7630:  // overlayfs
    case 0x73717368:  // SquashFS
    case 0xe0f5e1e2:  // EROFS
      return 0;
    default:
      break;
  }
#endif
  return value(Trait::Remote);
}

std::int32_t accessTraits(int flags) {
  const int access = flags & O_ACCMODE;
  std::int32_t traits = (flags & O_APPEND) != 0 ? value(Trait::Append) : 0;
  if (access != O_WRONLY) traits |= value(Trait::Readable);
  if (access != O_RDONLY) traits |= value(Trait::Writable);
  if ((flags & (O_SYNC | O_DSYNC)) != 0) traits |= value(kSynchronousTrait);
#ifdef O_DIRECT
  if ((flags & O_DIRECT) != 0) traits |= value(Trait::Direct);
#endif
  return traits;
}

std::int32_t kindTraits(int fd, mode_t type, std::int32_t mountTraits) {
  const std::int32_t disk = value(Trait::Disk) | value(Trait::Seekable);
  const auto seeks = [fd] { return ::lseek(fd, 0, SEEK_CUR) >= 0; };
  switch (type) {
    case S_IFREG:
      // Some files of /proc and of FUSE mounts are streams in all but their type.
      if (mountTraits == value(Trait::Remote) && !seeks()) return value(Trait::Device) | mountTraits;
      return disk | mountTraits;
    case S_IFBLK:
      return disk | value(kPlainDiskTrait);
    case S_IFDIR:
      return value(Trait::Directory) | mountTraits;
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

// A slow mount is slow to ask too, so its entry never expires, unless its id may be reused.
const Mounts::Entry* Mounts::entryOf(const MountId& mount) const {
  for (const Entry& entry : entries_) {
    if (!same(entry.mount, mount)) continue;
    const bool settled = mount.unique && entry.traits == value(Trait::Remote);
    return settled || Clock::now() - entry.learned < kEntryLifetime ? &entry : nullptr;
  }
  return nullptr;
}

std::int32_t Mounts::find(const MountId& mount) {
  const std::lock_guard lock(mutex_);
  const Entry* entry = entryOf(mount);
  return entry != nullptr ? entry->traits : value(Trait::Remote);
}

std::int32_t Mounts::learn(const MountId& mount, int fd) {
  std::unique_lock lock(mutex_);
  if (const Entry* entry = entryOf(mount)) return entry->traits;
  lock.unlock();
  const std::int32_t traits = askTraits(fd);
  lock.lock();
  std::erase_if(entries_, [&](const Entry& entry) { return same(entry.mount, mount); });
  if (entries_.size() == kMaxEntries) entries_.erase(entries_.begin());
  entries_.push_back({mount, traits, Clock::now()});
  return traits;
}

void setDescription(Operation& operation, int fd, int flags, const FileStatus& status, Freshness freshness,
                    Mounts& mounts) {
  std::int32_t mountTraits = 0;
  if (status.isRegularOrDirectory())
    mountTraits =
        freshness == Freshness::Current ? mounts.learn(status.mount, fd) : mounts.find(status.mount);
  operation.found = {accessTraits(flags) | kindTraits(fd, status.type(), mountTraits),
                     status.isRegular() ? status.sizeBytes() : 0};
}

}  // namespace ringio
