#pragma once

#include <cstdint>

#include "core/operation.h"
#include "core/workers.h"
#include "posix/mounts.h"

namespace ringio {

// Does any operation with plain system calls, and gives its result.
std::int64_t runBlocking(Operation& operation, const Shield& shield, Mounts& mounts);

// Sets what the operation's descriptor is, and gives 0 or an error number. Only `Freshness::Current` may
// block.
std::int64_t describeDescriptor(Operation& operation, Freshness freshness, Mounts& mounts);

// The flags that an open passes to the system.
int openFlags(const Operation& operation);

// As `fsync` or `fdatasync`, all the way to the medium.
int syncFile(int fd, bool dataOnly);

}  // namespace ringio
