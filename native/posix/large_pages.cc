#include <sys/mman.h>

#include "core/backend.h"

namespace ringio {

void preferLargePages([[maybe_unused]] Span memory) {
#ifdef MADV_HUGEPAGE
  constexpr std::uintptr_t kPageBytes = std::uintptr_t{2} << 20;
  const auto address = reinterpret_cast<std::uintptr_t>(memory.data);
  const std::uintptr_t start = (address + kPageBytes - 1) & ~(kPageBytes - 1);
  const std::uintptr_t end = (address + memory.size) & ~(kPageBytes - 1);
  if (start < end) ::madvise(reinterpret_cast<void*>(start), end - start, MADV_HUGEPAGE);
#endif
}

}  // namespace ringio
