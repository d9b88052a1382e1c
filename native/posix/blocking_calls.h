#pragma once

#include <cstdint>
#include <optional>

#include "core/operation.h"
#include "core/worker_pool.h"
#include "posix/mounts.h"

namespace ringio {

// Does any operation with plain system calls, as `Jobs::run` asks.
std::optional<Lane> runBlocking(Operation& operation, Lane lane, Mounts& mounts);

// The flags that an `Open` passes to the system.
int openFlags(const Operation& operation);

// The system's constant for the `Advice` in `operation`; -1 where there is none.
int adviceOf(const Operation& operation);

// Sets the traits and size of `fd`, and gives 0 or an error number. Only `Freshness::Current` may block.
std::int64_t describeDescriptor(Operation& operation, int fd, Freshness freshness, Mounts& mounts);

// Describes the descriptor that an `Open` got, and gives the result of that operation.
std::int64_t finishOpen(Operation& operation, std::int64_t opened, Freshness freshness, Mounts& mounts);

}  // namespace ringio
