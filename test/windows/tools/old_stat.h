#pragma once

#include <cstdint>
#include <optional>

namespace seams {

// Has the addon's stat calls answer as libuv 1.49 does on Windows 11 24H2: a descriptor has the volume's
// serial number as its `dev`, and a path has `devOfPaths`. Without that, they are the real calls again.
void simulateOldStat(std::optional<std::uint64_t> devOfPaths);

}  // namespace seams
