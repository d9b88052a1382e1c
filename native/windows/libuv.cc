#include "windows/libuv.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <memory>

#include "core/operation.h"

namespace ringio::libuv {
namespace {

constexpr int kFsRequest = 6;

// `uv_stat_t`.
struct Status {
  std::uint64_t dev, mode, nlink, uid, gid, rdev, ino, size, blockSize, blocks, flags, generation;
  // Seconds and nanoseconds of four times. Node reads these 32 bits as unsigned, to get past the year 2038.
  std::array<std::uint32_t, 8> times;
};

// A `uv_fs_t`, sized at run time.
class Request {
 public:
  Request() : bytes_(std::make_unique<std::byte[]>(uv_req_size(kFsRequest))) {}
  ~Request() { uv_fs_req_cleanup(get()); }
  Request(const Request&) = delete;
  Request& operator=(const Request&) = delete;

  uv_fs_s* get() const { return reinterpret_cast<uv_fs_s*>(bytes_.get()); }

  std::int64_t copyStatus(int result, std::uint8_t* record) const {
    if (result < 0) return result;
    const auto& status = *static_cast<const Status*>(uv_fs_get_statbuf(get()));
    std::array<std::uint64_t, value(StatField::Count)> fields{
        status.dev,  status.mode,      status.nlink, status.uid,  status.gid,
        status.rdev, status.blockSize, status.ino,   status.size, status.blocks};
    std::copy(status.times.begin(), status.times.end(), fields.begin() + value(StatField::Atime));
    std::memcpy(record, fields.data(), sizeof fields);
    return 0;
  }

 private:
  std::unique_ptr<std::byte[]> bytes_;
};

}  // namespace

std::int64_t open(const std::string& path, int flags, std::uint32_t mode) {
  return uv_fs_open(nullptr, Request().get(), path.c_str(), flags, static_cast<int>(mode), nullptr);
}

std::int64_t close(int fd) {
  return uv_fs_close(nullptr, Request().get(), fd, nullptr);
}

std::int64_t stat(int fd, std::uint8_t* record) {
  const Request request;
  return request.copyStatus(uv_fs_fstat(nullptr, request.get(), fd, nullptr), record);
}

std::int64_t stat(const std::string& path, bool followLinks, std::uint8_t* record) {
  const Request request;
  const auto call = followLinks ? uv_fs_stat : uv_fs_lstat;
  return request.copyStatus(call(nullptr, request.get(), path.c_str(), nullptr), record);
}

std::int64_t rename(const std::string& from, const std::string& to) {
  return uv_fs_rename(nullptr, Request().get(), from.c_str(), to.c_str(), nullptr);
}

std::int64_t unlink(const std::string& path) {
  return uv_fs_unlink(nullptr, Request().get(), path.c_str(), nullptr);
}

}  // namespace ringio::libuv
