#include "core/interrupts.h"

#include <atomic>
#include <mutex>

#include "windows/system.h"

namespace ringio::interrupts {
namespace {

// Control handlers belong to the process, so unlike an engine these are shared by its threads.
std::atomic<int> armedCount{0};
std::atomic<bool> interrupted{false};
std::once_flag installed;

// The system runs it on a new thread, so a busy JavaScript thread does not hold it up. FALSE passes the event
// on to libuv's handler, which is older and so comes next.
BOOL WINAPI onControl(DWORD event) {
  const bool interrupts = event == CTRL_C_EVENT || event == CTRL_BREAK_EVENT;
  if (interrupts && armedCount > 0 && interrupted.exchange(true)) endProcess(0);
  return FALSE;
}

// The handler stays for good, since removing one waits for any that is running. So must its code, which Node
// would unload with the worker that loaded it.
void install() {
  HMODULE addon = nullptr;
  ::GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN,
                       reinterpret_cast<LPCWSTR>(&armedCount), &addon);
  ::SetConsoleCtrlHandler(onControl, TRUE);
}

}  // namespace

// libuv has one handler for the life of the process, and replaces none.
void saveHandlers() {}
void restoreHandlers() {}

void arm() {
  std::call_once(installed, install);
  if (armedCount == 0) interrupted = false;
  armedCount++;
}

bool disarm() {
  return --armedCount > 0;
}

// Not `ExitProcess`, which runs the clean-up of each DLL and can hang on a lock that another thread held.
void endProcess(int) {
  uv_tty_reset_mode();
  ::TerminateProcess(::GetCurrentProcess(), STATUS_CONTROL_C_EXIT);
}

}  // namespace ringio::interrupts
