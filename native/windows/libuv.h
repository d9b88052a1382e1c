#pragma once

// What the backend takes from the libuv inside node.exe. Descriptor numbers belong to that program's C
// runtime, not to ours. And with Node's own calls for opening, stat and the like, the flags, fields and error
// codes are those of whichever Node is running. Without a loop and a callback, these are plain blocking calls
// that any thread may make.

#include <cstddef>
#include <cstdint>
#include <string>

extern "C" {

struct uv_loop_s;
struct uv_fs_s;
using uv_fs_cb = void (*)(uv_fs_s*);

__declspec(dllimport) void* uv_get_osfhandle(int fd);
__declspec(dllimport) int uv_open_osfhandle(void* handle);
__declspec(dllimport) int uv_translate_sys_error(int error);
__declspec(dllimport) int uv_tty_reset_mode();
__declspec(dllimport) std::size_t uv_req_size(int type);
__declspec(dllimport) void uv_fs_req_cleanup(uv_fs_s* request);
__declspec(dllimport) void* uv_fs_get_statbuf(uv_fs_s* request);
__declspec(dllimport) int uv_fs_open(uv_loop_s*, uv_fs_s*, const char* path, int flags, int mode, uv_fs_cb);
__declspec(dllimport) int uv_fs_close(uv_loop_s*, uv_fs_s*, int fd, uv_fs_cb);
__declspec(dllimport) int uv_fs_fstat(uv_loop_s*, uv_fs_s*, int fd, uv_fs_cb);
__declspec(dllimport) int uv_fs_stat(uv_loop_s*, uv_fs_s*, const char* path, uv_fs_cb);
__declspec(dllimport) int uv_fs_lstat(uv_loop_s*, uv_fs_s*, const char* path, uv_fs_cb);
__declspec(dllimport) int uv_fs_rename(uv_loop_s*, uv_fs_s*, const char* from, const char* to, uv_fs_cb);
__declspec(dllimport) int uv_fs_unlink(uv_loop_s*, uv_fs_s*, const char* path, uv_fs_cb);
}

// Each gives a negative error number if it fails. A `record` takes `StatField::Count` 64-bit integers.
namespace ringio::libuv {

// Open flags that `<fcntl.h>` does not have.
constexpr int kOpenDirect = 0x02000000;
// Either of O_DSYNC and O_SYNC.
constexpr int kOpenWriteThrough = 0x04000000 | 0x08000000;
constexpr int kOpenFileMap = 0x20000000;

std::int64_t open(const std::string& path, int flags, std::uint32_t mode);
std::int64_t close(int fd);
std::int64_t stat(int fd, std::uint8_t* record);
std::int64_t stat(const std::string& path, bool followLinks, std::uint8_t* record);
std::int64_t rename(const std::string& from, const std::string& to);
std::int64_t unlink(const std::string& path);

}  // namespace ringio::libuv
