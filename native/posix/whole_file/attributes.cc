#include "posix/whole_file/attributes.h"

#include <sys/stat.h>
#ifdef __linux__
#include <sys/xattr.h>
#endif

#include <cstring>
#include <string>
#include <string_view>

#include "posix/system.h"

namespace ringio {

bool isRefusal(std::int64_t result) {
  return result == -EPERM || result == -EACCES || result == -EINVAL || result == -ENOSYS ||
         result == -ENOTSUP;
}

#ifdef __linux__

namespace {

constexpr const char* kAcl = "system.posix_acl_access";
// The kernel's limit on a value, and on the list of names.
constexpr std::size_t kMostAttributeBytes = 65536;

// Beside the ACL. The others vouch for the old content, as capabilities and signatures do, or are the file
// system's own.
bool carriesOver(std::string_view name) {
  return name == "security.selinux" || name.starts_with("user.");
}

std::int64_t unlessHarmless(std::int64_t result) {
  return result >= 0 || isRefusal(result) || result == -ENODATA || result == -ENOENT ? 0 : result;
}

std::int64_t copyAttributes(int fd, const char* model) {
  std::string names(kMostAttributeBytes, '\0');
  std::string value(kMostAttributeBytes, '\0');
  const std::int64_t listed = retryOnEintr([&] { return ::llistxattr(model, names.data(), names.size()); });
  const auto copy = [&](const char* name) {
    std::int64_t result = retryOnEintr([&] { return ::lgetxattr(model, name, value.data(), value.size()); });
    const auto size = static_cast<std::size_t>(result);
    if (result >= 0) result = retryOnEintr([&] { return ::fsetxattr(fd, name, value.data(), size, 0); });
    return unlessHarmless(result);
  };
  for (const char* name = names.data(); name < names.data() + listed; name += std::strlen(name) + 1) {
    if (const std::int64_t error = carriesOver(name) ? copy(name) : 0) return error;
  }
  // Last, since it may take away the right to set the others.
  return listed < 0 ? unlessHarmless(listed) : copy(kAcl);
}

}  // namespace

std::int64_t inheritAttributes(int fd, const char* model) {
  const std::int64_t listed = retryOnEintr([&] { return ::llistxattr(model, nullptr, 0); });
  if (listed < 0) return unlessHarmless(listed);
  // A new file has taken on its folder's default ACL, which the old one may not have had.
  if (const std::int64_t error = unlessHarmless(retryOnEintr([&] { return ::fremovexattr(fd, kAcl); })))
    return error;
  if (listed == 0) return 0;
  struct stat before;
  if (::fstat(fd, &before) != 0) return -errno;
  // Only one who may write to a file may set its `user.` attributes.
  if ((before.st_mode & S_IWUSR) == 0) ::fchmod(fd, (before.st_mode & 07777) | S_IWUSR);
  if (const std::int64_t error = copyAttributes(fd, model)) return error;
  // An ACL brings its own permission bits.
  return unlessHarmless(retryOnEintr([&] { return ::fchmod(fd, before.st_mode & 07777); }));
}

#else

std::int64_t inheritAttributes(int, const char*) {
  return 0;
}

#endif

}  // namespace ringio
