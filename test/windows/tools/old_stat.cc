#include "old_stat.h"

#include <atomic>

#include "imports.h"
#include "windows/libuv.h"

namespace seams {
namespace {

constexpr std::uint64_t kSerialNumber = 0xFE91E472;
// Among the 64-bit words of `uv_stat_t`.
enum Word { kDev = 0, kIno = 6, kBirthtime = 15 };

std::atomic<std::uint64_t> pathDev;

int adjust(int result, uv_fs_s* request, std::uint64_t dev) {
  auto* words = static_cast<std::uint64_t*>(uv_fs_get_statbuf(request));
  words[kDev] = dev;
  // NTFS keeps the time of creation, where Wine gives that of the last change.
  words[kBirthtime] = words[kIno] % 1'000'000'000;
  return result;
}

int fstat(uv_loop_s* loop, uv_fs_s* request, int fd, uv_fs_cb done) {
  return adjust(uv_fs_fstat(loop, request, fd, done), request, kSerialNumber);
}

int stat(uv_loop_s* loop, uv_fs_s* request, const char* path, uv_fs_cb done) {
  return adjust(uv_fs_stat(loop, request, path, done), request, pathDev);
}

int lstat(uv_loop_s* loop, uv_fs_s* request, const char* path, uv_fs_cb done) {
  return adjust(uv_fs_lstat(loop, request, path, done), request, pathDev);
}

}  // namespace

void simulateOldStat(std::optional<std::uint64_t> devOfPaths) {
  pathDev = devOfPaths.value_or(0);
  const auto choose = [&](auto* real, auto* seam) {
    void** slot = imports::ofHost(reinterpret_cast<void*>(devOfPaths ? real : seam));
    imports::point(slot, reinterpret_cast<void*>(devOfPaths ? seam : real));
  };
  choose(uv_fs_fstat, fstat);
  choose(uv_fs_stat, stat);
  choose(uv_fs_lstat, lstat);
}

}  // namespace seams
