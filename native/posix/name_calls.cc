#include "posix/name_calls.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <climits>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string>
#include <string_view>

#include "posix/system.h"

namespace ringio {
namespace {

// Absolute, with no empty name, and none that is "." or "..".
[[maybe_unused]] bool isNormal(std::string_view path) {
  if (!path.starts_with('/')) return false;
  while (!path.empty()) {
    path.remove_prefix(1);
    const std::string_view name = path.substr(0, path.find('/'));
    if (name.empty() || name == "." || name == "..") return false;
    path.remove_prefix(name.size());
  }
  return true;
}

// `realpath` makes a system call for each name. A single `openat2` can show that a normal path has no link,
// and so is its own answer.
long realPath(const std::string& path, char* text) {
#ifdef O_PATH
  if (path.size() < PATH_MAX && isNormal(path)) {
    const long fd = openWithoutLinks(AT_FDCWD, path.c_str(), O_PATH | O_CLOEXEC);
    if (fd < 0 && errno == ENOENT) return -1;
    if (const UniqueFd found(fd); found) return static_cast<long>(path.copy(text, path.size()));
  }
#endif
  return ::realpath(path.c_str(), text) == nullptr ? -1 : static_cast<long>(std::strlen(text));
}

long callOnce(Operation& operation) {
  const char* path = operation.path.c_str();
  const char* other = operation.otherPath.c_str();
  auto* text = reinterpret_cast<char*>(operation.contents.data());
  switch (operation.code) {
    case Code::Rename:
      return ::rename(path, other);
    case Code::Unlink:
      return ::unlink(path);
    case Code::MakeFolder:
      return ::mkdir(path, static_cast<mode_t>(operation.mode.permissions));
    case Code::RemoveFolder:
      return ::rmdir(path);
    case Code::Access:
      return ::access(path, operation.access.mode);
    case Code::RealPath:
      return realPath(operation.path, text);
    case Code::ReadLink:
      return ::readlink(path, text, PATH_MAX);
    case Code::Symlink:
      return ::symlink(path, other);
    case Code::Link:
      return ::link(path, other);
    case Code::ChangeMode:
      return ::chmod(path, static_cast<mode_t>(operation.mode.permissions));
    case Code::ChangeOwner:
      return ::chown(path, operation.owner.uid, operation.owner.gid);
    default:
      errno = EINVAL;
      return -1;
  }
}

}  // namespace

std::int64_t callOnName(Operation& operation) {
  if (operation.hasContents() && !operation.contents.reserve(PATH_MAX)) return -ENOMEM;
  return untilCancelled(operation, [&] { return callOnce(operation); });
}

}  // namespace ringio
