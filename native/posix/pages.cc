#include "posix/pages.h"

#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>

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

void mapPagesFor([[maybe_unused]] const Operation& read) {
#ifdef __linux__
  // MADV_POPULATE_WRITE, which older headers lack and kernels before 5.14 refuse.
  constexpr int kPopulateWrite = 23;
  constexpr std::uint64_t kWorthwhileBytes = 256 * std::uint64_t{1024};
  if (read.code != Code::Read || read.length < kWorthwhileBytes || read.position < 0) return;
  if (!read.is(Trait::Disk) || read.is(Trait::Remote) || read.is(Trait::Direct)) return;
  const auto pageBytes = static_cast<std::uintptr_t>(::sysconf(_SC_PAGESIZE));
  const auto pageOf = [&](std::uint8_t* byte) {
    return byte - reinterpret_cast<std::uintptr_t>(byte) % pageBytes;
  };
  unsigned char mapped = 0;
  if (::mincore(pageOf(read.data + read.length / 2), 1, &mapped) != 0 || (mapped & 1) != 0) return;
  struct stat status;
  if (::fstat(read.fd, &status) != 0 || status.st_size <= read.position) return;
  const std::uint64_t count = std::min<std::uint64_t>(read.length, status.st_size - read.position);
  std::uint8_t* first = pageOf(read.data);
  ::madvise(first, static_cast<std::size_t>(read.data + count - first), kPopulateWrite);
#endif
}

}  // namespace ringio
