#pragma once

// The few libuv calls that tie the engine to the loop of `napi_get_uv_event_loop`. Node-API's headers do not
// include libuv's, and a thread-safe function would add a thread hop to every wake-up. The handles stay
// opaque and are sized at run time, so nothing here depends on a structure's layout in one Node version.

#include <cstddef>

extern "C" {

struct uv_loop_s;
struct uv_handle_s;

std::size_t uv_handle_size(int type);
void* uv_handle_get_data(const uv_handle_s* handle);
void uv_handle_set_data(uv_handle_s* handle, void* data);
void uv_ref(uv_handle_s* handle);
void uv_unref(uv_handle_s* handle);
void uv_close(uv_handle_s* handle, void (*closed)(uv_handle_s*));
int uv_async_init(uv_loop_s* loop, uv_handle_s* handle, void (*woken)(uv_handle_s*));
int uv_async_send(uv_handle_s* handle);
int uv_poll_init(uv_loop_s* loop, uv_handle_s* handle, int fd);
int uv_poll_start(uv_handle_s* handle, int events, void (*ready)(uv_handle_s*, int status, int events));
int uv_poll_stop(uv_handle_s* handle);
}

namespace ringio {

constexpr int kUvAsyncHandle = 1;
constexpr int kUvPollHandle = 8;
constexpr int kUvReadable = 1;

}  // namespace ringio
