#pragma once

// The steps that every way of doing a `ReadFile` or `Fetch` shares: on the ring, inline, or on the pool.

#include <cstdint>

#include "core/operation.h"
#include "posix/mounts.h"
#include "posix/open_how.h"
#include "posix/system.h"

namespace ringio {

// How to open the file of `operation`, with `resolve` added. O_NONBLOCK, so that no FIFO or lease is waited
// for.
OpenHow howToRead(const Operation& operation, std::uint64_t resolve);

// Whether an open that was limited to cached names failed as an ordinary one would have.
bool isFinalOpenError(const Operation& operation, std::int64_t result);

enum class NextStep : std::uint8_t {
  // The result is set. The file has been taken if that is its descriptor.
  None,
  // Read `size + 1` bytes into `contents`. Getting exactly `size` proves the end; anything else does not.
  Read,
  // A FIFO. Closing it would break a writer that the open has let in, so it is waited on and handed over.
  AwaitWriter,
};

// Looks at the file that was just opened. `mount` is set to what is known of its mount.
NextStep inspectOpened(Operation& operation, UniqueFd& file, Freshness freshness, Mounts& mounts,
                       MountKind& mount);

// Makes `file` the result of a whole-file read, for JavaScript to go on with.
void handOver(Operation& operation, UniqueFd& file, Freshness freshness, Mounts& mounts);

}  // namespace ringio
