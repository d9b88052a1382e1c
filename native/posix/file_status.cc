#include "posix/file_status.h"

#include <fcntl.h>
#ifdef __linux__
#include <sys/sysmacros.h>
#endif

#include <cstddef>
#include <cstring>

#include "posix/system.h"

namespace ringio {
namespace {

template <typename... Numbers>
auto fieldsOf(Numbers... numbers) {
  return decltype(FileStatus::fields){static_cast<std::int64_t>(numbers)...};
}

FileStatus fromStat(const struct stat& source) {
#ifdef __APPLE__
  const timespec accessed = source.st_atimespec, modified = source.st_mtimespec,
                 changed = source.st_ctimespec;
  const timespec born = source.st_birthtimespec;
#else
  const timespec accessed = source.st_atim, modified = source.st_mtim, changed = source.st_ctim,
                 born = changed;
#endif
  return {fieldsOf(source.st_dev, source.st_mode, source.st_nlink, source.st_uid, source.st_gid,
                   source.st_rdev, source.st_blksize, source.st_ino, source.st_size, source.st_blocks,
                   accessed.tv_sec, accessed.tv_nsec, modified.tv_sec, modified.tv_nsec, changed.tv_sec,
                   changed.tv_nsec, born.tv_sec, born.tv_nsec),
          {0, static_cast<std::uint64_t>(source.st_dev), false}};
}

#ifdef SYS_statx
// The kernel's `struct statx` and its flags. musl has none before 1.2.5, and glibc 2.28 has no mount id.
struct Statx {
  struct Time {
    std::int64_t seconds;
    std::uint32_t nanoseconds, reserved;
  };
  std::uint32_t mask, blockBytes;
  std::uint64_t attributes;
  std::uint32_t links, uid, gid;
  std::uint16_t mode, reserved;
  std::uint64_t inode, sizeBytes, blocks, attributesMask;
  Time accessed, born, changed, modified;
  std::uint32_t specialMajor, specialMinor, deviceMajor, deviceMinor;
  std::uint64_t mountId;
  std::array<std::uint64_t, 13> later;
};
static_assert(sizeof(Statx) == 256 && offsetof(Statx, mountId) == 144);

// AT_STATX_DONT_SYNC.
constexpr int kDontSync = 0x4000;
// STATX_BASIC_STATS and STATX_BTIME.
constexpr unsigned kStatFields = 0xfff;
// STATX_MNT_ID_UNIQUE, from Linux 6.8. Earlier kernels give an id that is reused after an unmount.
constexpr unsigned kUniqueMountId = 0x4000;

FileStatus fromStatx(const Statx& source) {
  const std::uint64_t device = makedev(source.deviceMajor, source.deviceMinor);
  return {fieldsOf(device, source.mode, source.links, source.uid, source.gid,
                   makedev(source.specialMajor, source.specialMinor), source.blockBytes, source.inode,
                   source.sizeBytes, source.blocks, source.accessed.seconds, source.accessed.nanoseconds,
                   source.modified.seconds, source.modified.nanoseconds, source.changed.seconds,
                   source.changed.nanoseconds, source.born.seconds, source.born.nanoseconds),
          {source.mountId, device, (source.mask & kUniqueMountId) != 0}};
}

// Gives `kDeclined` where the call is missing, or refused as by Docker before 18.04.
std::int64_t tryStatx(int fd, const char* path, int flags, FileStatus& status) {
  Statx source;
  const std::int64_t result =
      resultOf(::syscall(SYS_statx, fd, path, flags, kStatFields | kUniqueMountId, &source));
  if (result == 0) status = fromStatx(source);
  return result == -ENOSYS || result == -EPERM || result == -EOPNOTSUPP ? kDeclined : result;
}
#endif

}  // namespace

void FileStatus::copyTo(Operation& operation) const {
  std::memcpy(operation.status, fields.data(), sizeof fields);
}

std::int64_t statDescriptor(int fd, [[maybe_unused]] Freshness freshness, FileStatus& status) {
#ifdef SYS_statx
  const int flags = AT_EMPTY_PATH | (freshness == Freshness::Cached ? kDontSync : 0);
  if (const std::int64_t result = tryStatx(fd, "", flags, status); result != kDeclined) return result;
#endif
  struct stat source;
  if (::fstat(fd, &source) != 0) return -errno;
  status = fromStat(source);
  return 0;
}

std::int64_t statPath(const char* path, bool followLinks, FileStatus& status) {
  return statAt(AT_FDCWD, path, followLinks, status);
}

std::int64_t statAt(int folder, const char* path, bool followLinks, FileStatus& status) {
  const int flags = followLinks ? 0 : AT_SYMLINK_NOFOLLOW;
#ifdef SYS_statx
  if (const std::int64_t result = tryStatx(folder, path, flags, status); result != kDeclined) return result;
#endif
  struct stat source;
  if (::fstatat(folder, path, &source, flags) != 0) return -errno;
  status = fromStat(source);
  return 0;
}

}  // namespace ringio
