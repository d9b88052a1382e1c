#include "posix/tree/folders.h"

#include <fcntl.h>

namespace ringio {

// As many names at once as fit PATH_MAX. Without `openat2`, which came in Linux 5.6 and which a seccomp
// profile may refuse with EPERM, it takes one at a time.
std::int64_t openBelow(int root, std::string_view path, int flags, bool followLinks) {
  constexpr std::size_t kLongestStep = 4000;
#ifdef O_PATH
  constexpr int kOnTheWay = O_PATH;
#else
  constexpr int kOnTheWay = O_RDONLY;
#endif
  if (path.empty()) return resultOf(::openat(root, ".", flags | O_DIRECTORY | O_CLOEXEC));
  UniqueFd reached;
  for (bool nameByName = false; !path.empty();) {
    const std::size_t end = nameByName ? path.find('/') : path.rfind('/', kLongestStep);
    if (end == std::string_view::npos) return -ENAMETOOLONG;
    // Without its last slash, which would have a link followed in spite of O_NOFOLLOW.
    const std::string step(path.substr(0, end));
    const int from = reached ? reached.get() : root;
    const int how = (end + 1 == path.size() ? flags : kOnTheWay) | O_DIRECTORY | O_CLOEXEC;
    const bool atOnce = !followLinks && !nameByName;
    const std::int64_t opened =
        resultOf(atOnce ? openWithoutLinks(from, step.c_str(), how)
                        : ::openat(from, step.c_str(), followLinks ? how : how | O_NOFOLLOW));
    if (atOnce && (opened == -ENOSYS || opened == -EPERM)) {
      nameByName = true;
      continue;
    }
    if (opened < 0) return opened;
    reached = UniqueFd(opened);
    path.remove_prefix(end + 1);
  }
  return reached.release();
}

}  // namespace ringio
