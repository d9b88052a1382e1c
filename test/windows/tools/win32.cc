// An addon for the tests alone: the seams, and the Win32 calls that Node does not offer.

#include <napi.h>
#include <windows.h>

#include <sddl.h>

#include <array>

#include "imports.h"
#include "old_stat.h"
#include "seams.h"
#include "windows/libuv.h"

namespace {

using Call = const Napi::CallbackInfo&;

std::wstring textOf(const Napi::Value& value) {
  const std::u16string text = value.As<Napi::String>();
  return {text.begin(), text.end()};
}

DWORD numberOf(const Napi::Value& value) {
  return value.As<Napi::Number>().Uint32Value();
}

void install(Call call) {
  const auto given = call[0].As<Napi::Object>();
  seams::Script script;
  if (given.Has("transfers")) script.transfers = given.Get("transfers").As<Napi::String>();
  if (given.Has("refusal")) script.refusal = numberOf(given.Get("refusal"));
  if (given.Has("console")) script.console = given.Get("console").As<Napi::String>();
  if (given.Has("consoleMode")) script.consoleMode = numberOf(given.Get("consoleMode"));
  if (given.Has("writeUnits")) script.writeUnits = numberOf(given.Get("writeUnits"));
  if (given.Has("typedFirst")) script.typedFirst = textOf(given.Get("typedFirst"));
  if (given.Has("workers")) script.workers = given.Get("workers").As<Napi::String>();
  if (given.Has("denies")) script.denies = given.Get("denies").As<Napi::String>();
  if (given.Has("attributes")) script.attributes = numberOf(given.Get("attributes"));
  script.enforcesAlignment = given.Get("enforcesAlignment").ToBoolean();
  script.stalled = given.Get("stalled").ToBoolean();
  script.replacesOpenFiles = given.Get("replacesOpenFiles").ToBoolean();
  if (given.Has("reads")) {
    const auto reads = given.Get("reads").As<Napi::Array>();
    for (std::uint32_t index = 0; index < reads.Length(); index++)
      script.reads.push_back(textOf(reads[index]));
  }
  seams::install(script);
}

Napi::Value calls(Call call) {
  auto lines = Napi::Array::New(call.Env());
  for (const std::wstring& line : seams::log())
    lines.Set(lines.Length(), std::u16string(line.begin(), line.end()));
  return lines;
}

Napi::Value stopCounting(Call call) {
  auto made = Napi::Object::New(call.Env());
  for (const auto& [name, count] : imports::stopCounting()) made.Set(name, static_cast<double>(count));
  return made;
}

void simulateOldStat(Call call) {
  seams::simulateOldStat(call[0].IsNumber() ? std::optional(numberOf(call[0])) : std::nullopt);
}

// `acl(path)` gives a file's ACL in SDDL, and `acl(path, text)` sets it first.
Napi::Value acl(Call call) {
  const std::wstring path = textOf(call[0]);
  void* given = nullptr;
  if (call[1].IsString() && ConvertStringSecurityDescriptorToSecurityDescriptorW(
                                textOf(call[1]).c_str(), SDDL_REVISION_1, &given, nullptr)) {
    SetFileSecurityW(path.c_str(), DACL_SECURITY_INFORMATION, given);
    LocalFree(given);
  }
  std::array<BYTE, 4096> found{};
  DWORD size = 0;
  char* text = nullptr;
  if (!GetFileSecurityW(path.c_str(), DACL_SECURITY_INFORMATION, found.data(), found.size(), &size) ||
      !ConvertSecurityDescriptorToStringSecurityDescriptorA(found.data(), SDDL_REVISION_1,
                                                            DACL_SECURITY_INFORMATION, &text, nullptr)) {
    return call.Env().Undefined();
  }
  const auto result = Napi::String::New(call.Env(), text);
  LocalFree(text);
  return result;
}

// `attributes(path)` gives a file's attributes, and `attributes(path, bits)` sets them first.
Napi::Value attributes(Call call) {
  const std::wstring path = textOf(call[0]);
  if (call[1].IsNumber()) SetFileAttributesW(path.c_str(), numberOf(call[1]));
  return Napi::Number::New(call.Env(), GetFileAttributesW(path.c_str()));
}

// `anonymousPipe()` gives the descriptors of the reading and the writing end.
Napi::Value anonymousPipe(Call call) {
  HANDLE reading = nullptr;
  HANDLE writing = nullptr;
  CreatePipe(&reading, &writing, nullptr, 4096);
  auto ends = Napi::Array::New(call.Env());
  ends.Set(0U, uv_open_osfhandle(reading));
  ends.Set(1U, uv_open_osfhandle(writing));
  return ends;
}

// `namedPipe(name, pipeMode, overlapped, bufferBytes = 4096)` gives the descriptor of one more instance,
// ready for a client.
Napi::Value namedPipe(Call call) {
  const DWORD openMode = PIPE_ACCESS_DUPLEX | (call[2].ToBoolean() ? FILE_FLAG_OVERLAPPED : 0);
  const DWORD bufferBytes = call[3].IsNumber() ? numberOf(call[3]) : 4096;
  const HANDLE pipe = CreateNamedPipeW(textOf(call[0]).c_str(), openMode, numberOf(call[1]),
                                       PIPE_UNLIMITED_INSTANCES, bufferBytes, bufferBytes, 0, nullptr);
  return Napi::Number::New(call.Env(), uv_open_osfhandle(pipe));
}

void setCodePage(Call call) {
  SetConsoleCP(numberOf(call[0]));
  SetConsoleOutputCP(numberOf(call[0]));
}

// A terminal has no such key, and Wine 8 cannot generate the event. So this does what the console's host
// does: it starts a thread in the routine that calls the handlers.
void pressCtrlBreak(Call) {
  const FARPROC routine = GetProcAddress(GetModuleHandleW(L"kernelbase.dll"), "CtrlRoutine");
  const auto start = reinterpret_cast<LPTHREAD_START_ROUTINE>(reinterpret_cast<void*>(routine));
  CloseHandle(
      CreateThread(nullptr, 0, start, reinterpret_cast<void*>(std::uintptr_t{CTRL_BREAK_EVENT}), 0, nullptr));
}

Napi::Object initialize(Napi::Env env, Napi::Object exports) {
  const auto expose = [&](const char* name, auto call) { exports.Set(name, Napi::Function::New(env, call)); };
  expose("install", install);
  expose("remove", [](Call) { seams::remove(); });
  expose("calls", calls);
  expose("complete", [](Call call) { seams::complete(numberOf(call[0]), call[1].ToBoolean()); });
  expose("resume", [](Call) { seams::resume(); });
  expose("postStrayPacket", [](Call) { seams::postStrayPacket(); });
  expose("startCounting", [](Call) { imports::startCounting(); });
  expose("stopCounting", stopCounting);
  expose("simulateOldStat", simulateOldStat);
  expose("acl", acl);
  expose("attributes", attributes);
  expose("anonymousPipe", anonymousPipe);
  expose("namedPipe", namedPipe);
  expose("setCodePage", setCodePage);
  expose("pressCtrlBreak", pressCtrlBreak);
  return exports;
}

}  // namespace

NODE_API_MODULE(win32, initialize)
