#pragma once

#include <cstdint>

namespace ringio {

// What a file system without owners, permissions, attributes or syncs of folders says, and what a user
// without the right is told.
bool isRefusal(std::int64_t result);

// Gives the file the ACL, the SELinux label and the `user.` attributes of the one at `model`, if there is
// one, as far as this user may. Its permission bits stay. Only Linux has these.
std::int64_t inheritAttributes(int fd, const char* model);

}  // namespace ringio
