// An addon for the tests alone: the seams, and the Win32 calls that Node does not offer.

#include <napi.h>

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
  script.refusesSeeks = given.Get("refusesSeeks").ToBoolean();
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
  expose("resumeWrite", [](Call) { seams::resumeWrite(); });
  expose("postStrayPacket", [](Call) { seams::postStrayPacket(); });
  expose("anonymousPipe", anonymousPipe);
  expose("namedPipe", namedPipe);
  expose("setCodePage", setCodePage);
  expose("pressCtrlBreak", pressCtrlBreak);
  return exports;
}

}  // namespace

NODE_API_MODULE(win32, initialize)
