#include "seams.h"

#include <algorithm>
#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <utility>

#include "imports.h"
#include "windows/nt.h"

namespace seams {
namespace {

constexpr ULONG_PTR kStatusCancelled = 0xC0000120;
constexpr LONG kStatusAccessDenied = static_cast<LONG>(0xC0000022);
constexpr LONGLONG kSectorBytes = 512;

struct Transfer {
  bool reads;
  HANDLE handle;
  void* data;
  DWORD size;
  OVERLAPPED* overlapped;
};

struct State {
  Script script;
  DWORD scriptThread = 0;
  std::vector<std::wstring> log;
  std::vector<Transfer> held;
  HANDLE port = nullptr;
  ULONG_PTR key = 0;
  int resumedCalls = 0;
};

std::mutex mutex;
std::condition_variable resumed;
State state;

// Logs a call, and gives the script.
Script record(const std::wstring& line) {
  const std::lock_guard lock(mutex);
  if (!line.empty()) state.log.push_back(line);
  return state.script;
}

void waitWhileStalled() {
  std::unique_lock lock(mutex);
  resumed.wait(lock, [] { return !state.script.stalled || state.resumedCalls > 0; });
  if (state.script.stalled) state.resumedCalls--;
}

BOOL fail(DWORD error) {
  SetLastError(error);
  return FALSE;
}

BOOL perform(const Transfer& call, DWORD* count) {
  return call.reads ? ReadFile(call.handle, call.data, call.size, count, call.overlapped)
                    : WriteFile(call.handle, call.data, call.size, count, call.overlapped);
}

// Leaves the result in the `OVERLAPPED`, and posts no packet. Gives the Win32 error.
DWORD performQuietly(const Transfer& call) {
  const HANDLE event = CreateEventW(nullptr, TRUE, FALSE, nullptr);
  const HANDLE own = call.overlapped->hEvent;
  call.overlapped->hEvent = reinterpret_cast<HANDLE>(reinterpret_cast<std::uintptr_t>(event) | 1);
  DWORD count = 0;
  const bool begun = perform(call, nullptr) || GetLastError() == ERROR_IO_PENDING;
  const bool done = begun && GetOverlappedResult(call.handle, call.overlapped, &count, TRUE);
  const DWORD error = done ? ERROR_SUCCESS : GetLastError();
  call.overlapped->hEvent = own;
  CloseHandle(event);
  return error;
}

LONGLONG positionOf(HANDLE file) {
  LARGE_INTEGER position{};
  SetFilePointerEx(file, {}, &position, FILE_CURRENT);
  return position.QuadPart;
}

BOOL onWorker(const Transfer& call, DWORD* count, const std::string& how) {
  if (how == "stalled") {
    std::unique_lock lock(mutex);
    resumed.wait(lock, [] { return state.script.workers != "stalled"; });
  }
  if (call.overlapped == nullptr || (how != "inline" && how != "pending")) return perform(call, count);
  const DWORD error = performQuietly(call);
  if (error != ERROR_SUCCESS) return fail(error);
  return how == "inline" ? TRUE : fail(ERROR_IO_PENDING);
}

BOOL transfer(const Transfer& call, DWORD* count) {
  const bool onPort = GetCurrentThreadId() == state.scriptThread;
  const Script script =
      record(std::wstring(call.reads ? L"read" : L"write") + (onPort ? L" port" : L" pool"));
  if (script.enforcesAlignment &&
      (call.overlapped != nullptr ? call.overlapped->Offset : positionOf(call.handle)) % kSectorBytes != 0) {
    return fail(ERROR_INVALID_PARAMETER);
  }
  if (!onPort) return onWorker(call, count, script.workers);
  if (script.transfers == "real") return perform(call, count);
  if (script.transfers == "refused") return fail(script.refusal);
  if (script.transfers == "inline") {
    const DWORD error = performQuietly(call);
    return error == ERROR_SUCCESS ? TRUE : fail(error);
  }
  call.overlapped->Internal = STATUS_PENDING;
  state.held.push_back(call);
  return fail(ERROR_IO_PENDING);
}

BOOL WINAPI readFile(HANDLE handle, void* data, DWORD size, DWORD* count, OVERLAPPED* overlapped) {
  return transfer({true, handle, data, size, overlapped}, count);
}

BOOL WINAPI writeFile(HANDLE handle, const void* data, DWORD size, DWORD* count, OVERLAPPED* overlapped) {
  return transfer({false, handle, const_cast<void*>(data), size, overlapped}, count);
}

// For a held transfer, the system has none to find, and so says that the cancel came too late.
BOOL WINAPI cancelIoEx(HANDLE handle, OVERLAPPED* overlapped) {
  record(L"cancel");
  return CancelIoEx(handle, overlapped);
}

HANDLE WINAPI createIoCompletionPort(HANDLE file, HANDLE port, ULONG_PTR key, DWORD threads) {
  if (port != nullptr) {
    const std::lock_guard lock(mutex);
    state.port = port;
    state.key = key;
  }
  return CreateIoCompletionPort(file, port, key, threads);
}

BOOL WINAPI setFilePointer(HANDLE file, LARGE_INTEGER distance, LARGE_INTEGER* position, DWORD whence) {
  if (!record(L"").enforcesAlignment) return SetFilePointerEx(file, distance, position, whence);
  LARGE_INTEGER start{};
  if (whence == FILE_CURRENT) start.QuadPart = positionOf(file);
  if (whence == FILE_END) GetFileSizeEx(file, &start);
  return (start.QuadPart + distance.QuadPart) % kSectorBytes != 0
             ? fail(ERROR_INVALID_PARAMETER)
             : SetFilePointerEx(file, distance, position, whence);
}

BOOL WINAPI setFileInformation(HANDLE file, FILE_INFO_BY_HANDLE_CLASS kind, void* info, DWORD size) {
  constexpr int kFileRenameInfoEx = 22;
  if (kind == kFileRenameInfoEx) {
    const auto& rename = *static_cast<const FILE_RENAME_INFO*>(info);
    const std::wstring name(rename.FileName, rename.FileNameLength / sizeof(wchar_t));
    const Script script = record(L"replace " + std::to_wstring(*static_cast<DWORD*>(info)) + L" " + name);
    waitWhileStalled();
    return script.replacesOpenFiles ? TRUE : fail(ERROR_INVALID_PARAMETER);
  }
  return SetFileInformationByHandle(file, kind, info, size);
}

HANDLE WINAPI createFile(const wchar_t* path, DWORD access, DWORD share, SECURITY_ATTRIBUTES* security,
                         DWORD disposition, DWORD flags, HANDLE model) {
  const Script script = record(disposition == CREATE_NEW ? L"create " + std::to_wstring(flags) : L"");
  const bool hasAcl = security != nullptr && security->lpSecurityDescriptor != nullptr;
  if ((script.denies == "delete" && (access & DELETE) != 0) || (script.denies == "acl" && hasAcl)) {
    SetLastError(ERROR_ACCESS_DENIED);
    return INVALID_HANDLE_VALUE;
  }
  return CreateFileW(path, access, share, security, disposition, flags, model);
}

BOOL WINAPI getFileInformation(HANDLE file, FILE_INFO_BY_HANDLE_CLASS kind, void* info, DWORD size) {
  const DWORD more = record(L"").attributes;
  if (!GetFileInformationByHandleEx(file, kind, info, size)) return FALSE;
  if (kind == FileBasicInfo) static_cast<FILE_BASIC_INFO*>(info)->FileAttributes |= more;
  return TRUE;
}

LONG NTAPI setSecurity(HANDLE file, SECURITY_INFORMATION parts, void* descriptor) {
  return record(L"").denies == "acl" ? kStatusAccessDenied : NtSetSecurityObject(file, parts, descriptor);
}

BOOL WINAPI control(HANDLE file, DWORD code, void* in, DWORD inSize, void* out, DWORD outSize, DWORD* count,
                    OVERLAPPED* overlapped) {
  record(L"control " + std::to_wstring(code));
  return DeviceIoControl(file, code, in, inSize, out, outSize, count, overlapped);
}

BOOL WINAPI getConsoleMode(HANDLE handle, DWORD* mode) {
  const Script script = record(L"");
  if (script.console.empty()) return GetConsoleMode(handle, mode);
  *mode = script.consoleMode;
  return script.console == "write-only" ? fail(ERROR_ACCESS_DENIED) : TRUE;
}

BOOL WINAPI setConsoleMode(HANDLE handle, DWORD mode) {
  return record(L"mode " + std::to_wstring(mode)).console.empty() ? SetConsoleMode(handle, mode) : TRUE;
}

BOOL WINAPI countInputEvents(HANDLE handle, DWORD* count) {
  const Script script = record(L"");
  if (script.console.empty()) return GetNumberOfConsoleInputEvents(handle, count);
  *count = 0;
  return script.console == "input" ? TRUE : fail(ERROR_INVALID_HANDLE);
}

BOOL WINAPI readConsole(HANDLE handle, void* into, DWORD size, DWORD* count,
                        CONSOLE_READCONSOLE_CONTROL* how) {
  if (record(L"read console").console.empty()) return ReadConsoleW(handle, into, size, count, how);
  std::unique_lock lock(mutex);
  auto& reads = state.script.reads;
  const bool any = !reads.empty();
  if (any) {
    *count = static_cast<DWORD>(reads.front().copy(static_cast<wchar_t*>(into), size));
    if (reads.front().erase(0, *count).empty()) reads.pop_front();
  }
  lock.unlock();
  if (!any) return fail(ERROR_INVALID_HANDLE);
  SetLastError(*count == 0 ? ERROR_OPERATION_ABORTED : ERROR_SUCCESS);
  return TRUE;
}

BOOL WINAPI writeConsole(HANDLE handle, const void* text, DWORD size, DWORD* count, void* reserved) {
  const DWORD taken = std::min(size, record(L"").writeUnits);
  if (record(L"show " + std::wstring(static_cast<const wchar_t*>(text), taken)).console.empty()) {
    return WriteConsoleW(handle, text, size, count, reserved);
  }
  waitWhileStalled();
  *count = taken;
  return TRUE;
}

BOOL WINAPI writeConsoleInput(HANDLE handle, const INPUT_RECORD* events, DWORD size, DWORD* count) {
  std::unique_lock lock(mutex);
  std::vector<INPUT_RECORD> all;
  for (const wchar_t key : std::exchange(state.script.typedFirst, {})) {
    INPUT_RECORD& event = all.emplace_back();
    event.EventType = KEY_EVENT;
    event.Event.KeyEvent = {TRUE, 1, static_cast<WORD>(key == L'\r' ? VK_RETURN : 0), 0, {key}, 0};
  }
  lock.unlock();
  all.insert(all.end(), events, events + size);
  return WriteConsoleInputW(handle, all.data(), static_cast<DWORD>(all.size()), count);
}

void redirectAll(bool toSeams) {
  const auto slots = imports::ofSystem();
  const auto choose = [&](const char* name, auto* real, auto* seam) {
    imports::point(slots.at(name), toSeams ? reinterpret_cast<void*>(seam) : reinterpret_cast<void*>(real));
  };
  choose("ReadFile", ReadFile, readFile);
  choose("WriteFile", WriteFile, writeFile);
  choose("CancelIoEx", CancelIoEx, cancelIoEx);
  choose("CreateIoCompletionPort", CreateIoCompletionPort, createIoCompletionPort);
  choose("SetFilePointerEx", SetFilePointerEx, setFilePointer);
  choose("SetFileInformationByHandle", SetFileInformationByHandle, setFileInformation);
  choose("CreateFileW", CreateFileW, createFile);
  choose("GetFileInformationByHandleEx", GetFileInformationByHandleEx, getFileInformation);
  choose("NtSetSecurityObject", NtSetSecurityObject, setSecurity);
  choose("DeviceIoControl", DeviceIoControl, control);
  choose("GetConsoleMode", GetConsoleMode, getConsoleMode);
  choose("SetConsoleMode", SetConsoleMode, setConsoleMode);
  choose("GetNumberOfConsoleInputEvents", GetNumberOfConsoleInputEvents, countInputEvents);
  choose("ReadConsoleW", ReadConsoleW, readConsole);
  choose("WriteConsoleW", WriteConsoleW, writeConsole);
  choose("WriteConsoleInputW", WriteConsoleInputW, writeConsoleInput);
}

}  // namespace

void install(Script script) {
  const std::lock_guard lock(mutex);
  state.script = std::move(script);
  state.scriptThread = GetCurrentThreadId();
  state.log.clear();
  redirectAll(true);
  resumed.notify_all();
}

void remove() {
  const std::lock_guard lock(mutex);
  redirectAll(false);
  state = {};
  resumed.notify_all();
}

void resume() {
  const std::lock_guard lock(mutex);
  state.resumedCalls++;
  resumed.notify_all();
}

void complete(std::size_t index, bool aborted) {
  const Transfer call = state.held.at(index);
  if (aborted) {
    call.overlapped->Internal = kStatusCancelled;
  } else {
    performQuietly(call);
  }
  PostQueuedCompletionStatus(state.port, static_cast<DWORD>(call.overlapped->InternalHigh), state.key,
                             call.overlapped);
}

void postStrayPacket() {
  PostQueuedCompletionStatus(state.port, 1, state.key, reinterpret_cast<OVERLAPPED*>(std::uintptr_t{64}));
}

std::vector<std::wstring> log() {
  const std::lock_guard lock(mutex);
  return state.log;
}

}  // namespace seams
