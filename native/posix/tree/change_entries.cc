// `Code::ChangeEntries`: the steps of copying or removing a tree, many in one job.

#include "posix/tree/folders.h"

#ifdef __linux__
#include <fcntl.h>
#include <sys/stat.h>

#include <array>
#include <atomic>
#include <cstring>
#include <optional>
#include <vector>

#include "posix/whole_file/copying.h"

namespace ringio {
namespace {

// A job starts no further step after this long, so that progress shows.
constexpr auto kChangeTime = std::chrono::milliseconds(5);
// A larger file is written without a name (O_TMPFILE), and linked once it is whole. For a smaller one, that
// would cost more than its one write.
constexpr std::int64_t kNamelessBytes = 65536;

// The folder that the last step was in, which the next is likely to be in too.
class Parent {
 public:
  explicit Parent(int root) : root_(root) {}

  // Gives the descriptor, or an error number.
  std::int64_t reach(std::string_view path) {
    if (path.empty()) return root_;
    if (!descriptor_ || path != path_) {
      descriptor_ = UniqueFd();
      const std::int64_t opened = openBelow(root_, path, O_PATH, false);
      if (opened < 0) return opened;
      descriptor_ = UniqueFd(opened);
      path_ = path;
    }
    return descriptor_.get();
  }

 private:
  const int root_;
  std::string path_;
  UniqueFd descriptor_;
};

class Changer {
 public:
  explicit Changer(Operation& operation)
      : operation_(operation), from_(operation.fd), to_(operation.changeEntries.targetFd) {}

  // A step is its `Action` as one byte, and then a path.
  std::int64_t perform(std::string_view step) {
    const auto action = static_cast<Action>(step[0]);
    const std::string_view path = step.substr(1);
    const std::size_t nameAt = path.rfind('/') + 1;
    // The list has a zero byte after each step.
    const char* name = path.data() + nameAt;
    side_ = Side::Source;
    if (action == Action::FinishFolder) return finishFolder(path);
    const std::int64_t from = from_.reach(path.substr(0, nameAt));
    if (from < 0) return from;
    if (action == Action::Unlink || action == Action::RemoveFolder)
      return resultOf(::unlinkat(static_cast<int>(from), name, action == Action::Unlink ? 0 : AT_REMOVEDIR));
    side_ = Side::Target;
    const std::int64_t to = to_.reach(path.substr(0, nameAt));
    if (to < 0) return to;
    const Place place{static_cast<int>(from), static_cast<int>(to), name};
    if (action == Action::MakeFolder) return makeFolder(place);
    if (action == Action::CopySpecial) return copySpecial(place);
    return action == Action::CopyLink ? copyLink(place) : copyFile(place);
  }

  // Which tree the last step was busy with.
  Side side() const { return side_; }

 private:
  struct Place {
    int from;
    int to;
    const char* name;
  };

  // It has nearly its source's permissions from the start, which is what a copy that ends early leaves.
  static std::int64_t makeFolder(Place place) {
    struct stat there;
    const bool known =
        ::fstatat(place.from, place.name, &there, AT_SYMLINK_NOFOLLOW) == 0 && S_ISDIR(there.st_mode);
    const std::int64_t result =
        resultOf(::mkdirat(place.to, place.name, S_IRWXU | (known ? there.st_mode & 01777 : 0)));
    const bool isFolder = result == -EEXIST &&
                          ::fstatat(place.to, place.name, &there, AT_SYMLINK_NOFOLLOW) == 0 &&
                          S_ISDIR(there.st_mode);
    return isFolder ? value(Done::Kept) : result;
  }

  std::int64_t finishFolder(std::string_view path) {
    const std::int64_t from = from_.reach(path);
    struct stat status;
    if (from < 0) return from;
    if (::fstat(static_cast<int>(from), &status) != 0) return -errno;
    side_ = Side::Target;
    const std::int64_t opened = openBelow(operation_.changeEntries.targetFd, path, O_RDONLY, false);
    const UniqueFd target(opened);
    return target ? giveMetadata(target.get(), status, 07777) : opened;
  }

  // A file system without permissions, such as FAT, refuses them; the copy is whole all the same.
  std::int64_t giveMetadata(int target, const struct stat& status, mode_t kept) const {
    // They are mostly right from the start, and a look costs less than a change.
    struct stat made;
    const bool isRight = ::fstat(target, &made) == 0 && (made.st_mode & 07777) == (status.st_mode & kept);
    if (!isRight && ::fchmod(target, status.st_mode & kept) != 0 && errno != EPERM && errno != ENOTSUP &&
        errno != ENOSYS)
      return -errno;
    const std::array times{status.st_atim, status.st_mtim};
    return operation_.has(Option::KeepTimes) ? resultOf(::futimens(target, times.data())) : 0;
  }

  // Has `make` make the entry under its own name, or else under another from which it replaces what is there.
  // So a link in its place is never followed, and the old file stays until the new one is whole.
  template <typename Make>
  std::int64_t makeOrReplace(Place where, Make make) const {
    std::int64_t result = make(where.name);
    if (result != -EEXIST) return result;
    if (!operation_.has(Option::Overwrite)) return value(Done::Kept);
    const std::string temporary = ".ringio-" + std::to_string(::getpid()) + '-' +
                                  std::to_string(Clock::now().time_since_epoch().count()) + '-' +
                                  std::to_string(operation_.slot) + ".tmp";
    result = make(temporary.c_str());
    if (result != 0) return result;
    result = resultOf(::renameat(where.to, temporary.c_str(), where.to, where.name));
    if (result < 0) ::unlinkat(where.to, temporary.c_str(), 0);
    return result;
  }

  std::int64_t copyLink(Place where) {
    side_ = Side::Source;
    struct stat status;
    if (operation_.has(Option::KeepTimes) &&
        ::fstatat(where.from, where.name, &status, AT_SYMLINK_NOFOLLOW) != 0)
      return -errno;
    std::array<char, 4097> text{};
    if (::readlinkat(where.from, where.name, text.data(), text.size() - 1) < 0) return -errno;
    side_ = Side::Target;
    return makeOrReplace(where, [&](const char* name) -> std::int64_t {
      if (::symlinkat(text.data(), where.to, name) != 0) return -errno;
      return giveTimes(where.to, name, status);
    });
  }

  // The umask applies: changing the mode by name could follow a link that has taken the entry's place.
  std::int64_t copySpecial(Place where) {
    side_ = Side::Source;
    struct stat status;
    if (::fstatat(where.from, where.name, &status, AT_SYMLINK_NOFOLLOW) != 0) return -errno;
    if (S_ISREG(status.st_mode) || S_ISDIR(status.st_mode) || S_ISLNK(status.st_mode))
      return value(Done::Changed);
    side_ = Side::Target;
    return makeOrReplace(where, [&](const char* name) -> std::int64_t {
      if (::mknodat(where.to, name, status.st_mode & (S_IFMT | 0777), status.st_rdev) != 0) return -errno;
      return giveTimes(where.to, name, status);
    });
  }

  std::int64_t giveTimes(int folder, const char* name, const struct stat& status) const {
    if (!operation_.has(Option::KeepTimes)) return 0;
    const std::array times{status.st_atim, status.st_mtim};
    return resultOf(::utimensat(folder, name, times.data(), AT_SYMLINK_NOFOLLOW));
  }

  // O_NONBLOCK and the second look are for an entry that has become something else since it was listed.
  std::int64_t copyFile(Place where) {
    side_ = Side::Source;
    const UniqueFd source(
        ::openat(where.from, where.name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC));
    struct stat status;
    if (!source || ::fstat(source.get(), &status) != 0) return -errno;
    if (!S_ISREG(status.st_mode)) return value(Done::Changed);
    side_ = Side::Target;
    return makeOrReplace(where, [&](const char* name) {
      const std::int64_t before = copiedBytes_;
      std::int64_t result =
          status.st_size > kNamelessBytes ? makeNameless(source.get(), status, where.to, name) : kDeclined;
      if (result == kDeclined) {
        showProgress(before);
        result = makeNamed(source.get(), status, where.to, name);
      }
      if (result != 0) showProgress(before);
      return result;
    });
  }

  std::int64_t makeNamed(int source, const struct stat& status, int folder, const char* name) {
    UniqueFd target(::openat(folder, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, status.st_mode & 0777));
    if (!target) return -errno;
    const std::int64_t filled = fill(source, status, target.get());
    const std::int64_t closed = closeDescriptor(target.release(), true);
    if (filled == 0 && closed == 0) return 0;
    ::unlinkat(folder, name, 0);
    return filled != 0 ? filled : closed;
  }

  // The file gets its name once it is whole, so not even a process that is killed leaves a part of it.
  // Declined where the file system has no O_TMPFILE, or /proc is missing.
  std::int64_t makeNameless(int source, const struct stat& status, int folder, const char* name) {
    if (struct stat there; ::fstatat(folder, name, &there, AT_SYMLINK_NOFOLLOW) == 0) return -EEXIST;
    UniqueFd target(::openat(folder, ".", O_WRONLY | O_TMPFILE | O_CLOEXEC, status.st_mode & 0777));
    if (!target) return kDeclined;
    const std::string handle = "/proc/self/fd/" + std::to_string(target.get());
    if (::access(handle.c_str(), F_OK) != 0) return kDeclined;
    if (const std::int64_t filled = fill(source, status, target.get())) return filled;
    if (::linkat(AT_FDCWD, handle.c_str(), folder, name, AT_SYMLINK_FOLLOW) != 0)
      return errno == EEXIST ? -EEXIST : kDeclined;
    const std::int64_t closed = closeDescriptor(target.release(), true);
    if (closed != 0) ::unlinkat(folder, name, 0);
    return closed;
  }

  std::int64_t fill(int source, const struct stat& status, int target) {
    const std::int64_t result = copyContents(source, status, target, mayClone_, [this](std::int64_t count) {
      showProgress(copiedBytes_ + count);
      return !operation_.cancelled;
    });
    // The set-ID bits would lend this user's rights, not those of the source's owner.
    const bool sameOwner =
        (status.st_mode & 06000) == 0 || (status.st_uid == ::geteuid() && status.st_gid == ::getegid());
    return result != 0 ? result : giveMetadata(target, status, sameOwner ? 07777 : 01777);
  }

  void showProgress(std::int64_t copiedBytes) {
    copiedBytes_ = copiedBytes;
    std::atomic_ref(*reinterpret_cast<double*>(operation_.changeEntries.progress))
        .store(static_cast<double>(copiedBytes), std::memory_order_relaxed);
  }

  Operation& operation_;
  Parent from_;
  Parent to_;
  Side side_ = Side::Source;
  bool mayClone_ = true;
  std::int64_t copiedBytes_ = 0;
};

}  // namespace

// The result has two numbers for each step that was made: its own result, and its `Side`.
std::int64_t changeEntries(Operation& operation) {
  const Clock::time_point deadline = Clock::now() + kChangeTime;
  Changer changer(operation);
  std::vector<std::int32_t> results;
  bool goesOn = true;
  forEachItem(operation.otherPath, [&](std::string_view step) {
    if (!goesOn || operation.cancelled) return;
    const std::int64_t result = changer.perform(step);
    if (result != kCancelled)
      results.insert(results.end(), {static_cast<std::int32_t>(result), value(changer.side())});
    goesOn = (result >= 0 || result == -ENOENT) && Clock::now() < deadline;
  });
  const std::size_t sizeBytes = results.size() * sizeof(std::int32_t);
  if (!operation.contents.reserve(sizeBytes)) return -ENOMEM;
  std::copy_n(reinterpret_cast<const std::uint8_t*>(results.data()), sizeBytes, operation.contents.data());
  return static_cast<std::int64_t>(sizeBytes);
}

}  // namespace ringio

#else

std::int64_t ringio::changeEntries(Operation&) {
  return kDeclined;
}

#endif
