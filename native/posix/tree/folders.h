#pragma once

// Reaching and reading the folders of a tree, always from the descriptor of its root. Linux only.

#include <cstdint>
#include <string>
#include <string_view>

#include "core/operation.h"
#include "posix/system.h"

namespace ringio {

// Opens `path` below `root`, where '' is the root itself and any other path ends with a slash. The path may
// be of any length. Without `followLinks`, a link anywhere on the way is ELOOP or ENOTDIR. Gives the result.
std::int64_t openBelow(int root, std::string_view path, int flags, bool followLinks);

// Calls `each` with every item of a list in which each ends with a zero byte.
template <typename Each>
void forEachItem(std::string_view list, Each each) {
  for (std::size_t end = list.find('\0'); end != std::string_view::npos; end = list.find('\0')) {
    each(list.substr(0, end));
    list.remove_prefix(end + 1);
  }
}

// The operations on trees. They give the result, and are declined on other systems.
std::int64_t scanFolders(Operation& operation);
std::int64_t changeEntries(Operation& operation);

}  // namespace ringio
