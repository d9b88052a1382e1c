#pragma once

// The few libuv calls that tie the engine to the loop of `napi_get_uv_event_loop`. Node-API's headers do not
// include libuv's, and a thread-safe function would add a thread hop to every wake-up. The handles stay
// opaque and are sized at run time, so nothing here depends on a structure's layout in one Node version.

#include <cstddef>

// On Windows, `windows/host_imports.cc` binds each call that is declared here.
#ifdef _WIN32
#define RINGIO_FROM_NODE __declspec(dllimport)
#else
#define RINGIO_FROM_NODE
#endif

extern "C" {

struct uv_loop_s;
struct uv_handle_s;

RINGIO_FROM_NODE std::size_t uv_handle_size(int type);
RINGIO_FROM_NODE void* uv_handle_get_data(const uv_handle_s* handle);
RINGIO_FROM_NODE void uv_handle_set_data(uv_handle_s* handle, void* data);
RINGIO_FROM_NODE void uv_ref(uv_handle_s* handle);
RINGIO_FROM_NODE void uv_unref(uv_handle_s* handle);
RINGIO_FROM_NODE void uv_close(uv_handle_s* handle, void (*closed)(uv_handle_s*));
RINGIO_FROM_NODE int uv_async_init(uv_loop_s* loop, uv_handle_s* handle, void (*woken)(uv_handle_s*));
RINGIO_FROM_NODE int uv_async_send(uv_handle_s* handle);
RINGIO_FROM_NODE int uv_prepare_init(uv_loop_s* loop, uv_handle_s* handle);
RINGIO_FROM_NODE int uv_prepare_start(uv_handle_s* handle, void (*beforeSleep)(uv_handle_s*));
RINGIO_FROM_NODE int uv_idle_init(uv_loop_s* loop, uv_handle_s* handle);
RINGIO_FROM_NODE int uv_idle_start(uv_handle_s* handle, void (*turned)(uv_handle_s*));
RINGIO_FROM_NODE int uv_idle_stop(uv_handle_s* handle);
RINGIO_FROM_NODE int uv_backend_fd(const uv_loop_s* loop);
RINGIO_FROM_NODE int uv_backend_timeout(const uv_loop_s* loop);
RINGIO_FROM_NODE void uv_update_time(uv_loop_s* loop);
RINGIO_FROM_NODE unsigned uv_available_parallelism();
RINGIO_FROM_NODE int uv_poll_init(uv_loop_s* loop, uv_handle_s* handle, int fd);
RINGIO_FROM_NODE int uv_poll_start(uv_handle_s* handle, int events,
                                   void (*ready)(uv_handle_s*, int status, int events));
RINGIO_FROM_NODE int uv_poll_stop(uv_handle_s* handle);
RINGIO_FROM_NODE int uv_signal_init(uv_loop_s* loop, uv_handle_s* handle);
RINGIO_FROM_NODE int uv_signal_start(uv_handle_s* handle, void (*arrived)(uv_handle_s*, int signal),
                                     int signal);
RINGIO_FROM_NODE int uv_signal_stop(uv_handle_s* handle);
}

namespace ringio {

// From `uv_handle_type` and `uv_poll_event`, which are part of libuv's ABI.
constexpr int kUvAsyncHandle = 1;
constexpr int kUvIdleHandle = 6;
constexpr int kUvPollHandle = 8;
constexpr int kUvPrepareHandle = 9;
constexpr int kUvSignalHandle = 16;
constexpr int kUvReadable = 1;

}  // namespace ringio
