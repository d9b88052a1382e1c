#include "posix/file_status.h"

#include <fcntl.h>
#ifdef STATX_BASIC_STATS
#include <sys/sysmacros.h>
#endif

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

#ifdef STATX_BASIC_STATS
// STATX_MNT_ID_UNIQUE, from Linux 6.8. Earlier kernels give an id that is reused after an unmount.
constexpr unsigned kUniqueMountId = 0x4000;

FileStatus fromStatx(const struct statx& source) {
  const std::uint64_t device = makedev(source.stx_dev_major, source.stx_dev_minor);
  const bool unique = (source.stx_mask & kUniqueMountId) != 0;
  return {fieldsOf(device, source.stx_mode, source.stx_nlink, source.stx_uid, source.stx_gid,
                   makedev(source.stx_rdev_major, source.stx_rdev_minor), source.stx_blksize, source.stx_ino,
                   source.stx_size, source.stx_blocks, source.stx_atime.tv_sec, source.stx_atime.tv_nsec,
                   source.stx_mtime.tv_sec, source.stx_mtime.tv_nsec, source.stx_ctime.tv_sec,
                   source.stx_ctime.tv_nsec, source.stx_btime.tv_sec, source.stx_btime.tv_nsec),
          {source.stx_mnt_id, device, unique}};
}

// Gives `kDeclined` where the call is missing, or refused as by Docker before 18.04.
std::int64_t tryStatx(int fd, const char* path, int flags, FileStatus& status) {
  struct statx source;
  const std::int64_t result =
      resultOf(::statx(fd, path, flags, STATX_BASIC_STATS | STATX_BTIME | kUniqueMountId, &source));
  if (result == 0) status = fromStatx(source);
  return result == -ENOSYS || result == -EPERM || result == -EOPNOTSUPP ? kDeclined : result;
}
#endif

}  // namespace

void FileStatus::copyTo(Operation& operation) const {
  std::memcpy(operation.status, fields.data(), sizeof fields);
}

std::int64_t statDescriptor(int fd, [[maybe_unused]] Freshness freshness, FileStatus& status) {
#ifdef STATX_BASIC_STATS
  const int flags = AT_EMPTY_PATH | (freshness == Freshness::Cached ? AT_STATX_DONT_SYNC : 0);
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
#ifdef STATX_BASIC_STATS
  if (const std::int64_t result = tryStatx(folder, path, flags, status); result != kDeclined) return result;
#endif
  struct stat source;
  if (::fstatat(folder, path, &source, flags) != 0) return -errno;
  status = fromStat(source);
  return 0;
}

}  // namespace ringio
