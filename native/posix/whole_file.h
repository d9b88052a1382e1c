#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <new>

#include "core/operation.h"
#include "posix/mounts.h"

namespace ringio {

constexpr std::int64_t kWholeFileBytes = value(Limit::WholeFileBytes);

// Calls `read(into, size, position)` until it gives 0, and leaves the bytes in `operation.contents`. Gives
// their count, or the first negative result. Neither the size nor a short read proves the end.
template <typename Read>
std::int64_t readToEnd(Operation& operation, std::int64_t sizeHint, Read read) {
  // Files in /proc claim to be empty, and some of them are large.
  constexpr std::size_t kFirstGuessBytes = 4096;
  constexpr std::size_t kMaxBytes = 2 * kInlineBytes;
  std::size_t capacity = 0;
  for (std::size_t done = 0;;) {
    if (done == capacity) {
      capacity = done > 0       ? done * 2
                 : sizeHint > 0 ? static_cast<std::size_t>(sizeHint) + 1
                                : kFirstGuessBytes;
      if (capacity > kMaxBytes) return kDeclined;
      std::unique_ptr<std::uint8_t[]> larger(new (std::nothrow) std::uint8_t[capacity]);
      if (!larger) return kDeclined;
      if (done > 0) std::memcpy(larger.get(), operation.contents.get(), done);
      operation.contents = std::move(larger);
    }
    const std::int64_t count = read(operation.contents.get() + done, capacity - done, done);
    if (count <= 0) return count < 0 ? count : static_cast<std::int64_t>(done);
    done += static_cast<std::size_t>(count);
  }
}

// `Code::ReadFile` and `Code::WriteFile` as blocking calls. They give the result.
std::int64_t readWholeFile(Operation& operation, Mounts& mounts);
std::int64_t writeWholeFile(Operation& operation, Mounts& mounts);

}  // namespace ringio
