#include "posix/libuv_calls.h"

#include <sys/stat.h>

#include <cerrno>
#include <cstddef>
#include <memory>

// Without a loop and a callback, each is a plain blocking call that any thread may make.
extern "C" {
struct uv_loop_s;
struct uv_fs_s;
using UvFsDone = void (*)(uv_fs_s*);
std::size_t uv_req_size(int type);
void uv_fs_req_cleanup(uv_fs_s* request);
int uv_fs_utime(uv_loop_s*, uv_fs_s*, const char* path, double accessed, double modified, UvFsDone);
int uv_fs_futime(uv_loop_s*, uv_fs_s*, int fd, double accessed, double modified, UvFsDone);
int uv_fs_copyfile(uv_loop_s*, uv_fs_s*, const char* from, const char* to, int flags, UvFsDone);
int uv_fs_write(uv_loop_s*, uv_fs_s*, int fd, const ringio::Span*, unsigned count, std::int64_t position,
                UvFsDone);
}

namespace ringio {
namespace {

template <typename Call, typename... Arguments>
std::int64_t withRequest(Call call, Arguments... arguments) {
  constexpr int kUvFsRequest = 6;
  const auto memory = std::make_unique<std::byte[]>(uv_req_size(kUvFsRequest));
  auto* request = reinterpret_cast<uv_fs_s*>(memory.get());
  const int result = call(nullptr, request, arguments..., nullptr);
  uv_fs_req_cleanup(request);
  return result;
}

std::int64_t copyAsLibuv(const Operation& operation) {
  constexpr int kExclusive = 1;
  constexpr off_t kBlockBytes = 4096;
  const char* from = operation.path.c_str();
  const char* to = operation.otherPath.c_str();
  const int flags = operation.copyFile.flags;
  struct stat status;
  if (::stat(from, &status) == 0 &&
      (!S_ISREG(status.st_mode) || status.st_blocks * 512 + kBlockBytes <= status.st_size))
    return kDeclined;
  // Otherwise libuv truncates even a new file, and ext4 then starts to write it out in the close.
  const std::int64_t result = withRequest(uv_fs_copyfile, from, to, flags | kExclusive);
  if (result != -EEXIST || (flags & kExclusive) != 0) return result;
  if (::stat(to, &status) == 0 && !S_ISREG(status.st_mode)) return kDeclined;
  return withRequest(uv_fs_copyfile, from, to, flags);
}

}  // namespace

std::int64_t callLibuv(const Operation& operation) {
  if (operation.cancelled) return kCancelled;
  const auto [accessed, modified] = operation.times;
  switch (operation.code) {
    case Code::SetTimes:
      return withRequest(uv_fs_utime, operation.path.c_str(), accessed, modified);
    case Code::SetFileTimes:
      return withRequest(uv_fs_futime, operation.fd, accessed, modified);
    case Code::CopyFile:
      return copyAsLibuv(operation);
    case Code::WriteVector:
      return withRequest(uv_fs_write, operation.fd, operation.vectors.data(),
                         static_cast<unsigned>(operation.vectors.size()), operation.position);
    default: {
      const Span bytes{operation.data, operation.length};
      return withRequest(uv_fs_write, operation.fd, &bytes, 1U, operation.position);
    }
  }
}

}  // namespace ringio
