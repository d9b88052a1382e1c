#include "windows/console/input.h"

#include <algorithm>
#include <chrono>
#include <optional>
#include <vector>

#include "windows/paths.h"
#include "windows/pool_thread.h"

namespace ringio {
namespace {

constexpr wchar_t kCtrlZ = 0x1a;
// Also the longest line that the console lets one type.
constexpr DWORD kReadUnits = 8192;

// Ends a read by pressing Enter. One that is merely cancelled stays active in the console's host, and
// swallows the next line.
class InjectedEnter {
 public:
  // Called again and again, from another thread, until the read returns. Gives false once it is clear that
  // the key will not end it, as when another reader of the console took it.
  bool press() {
    constexpr auto kPatience = std::chrono::seconds(2);
    if (pressedAt_) return input_ && Clock::now() - *pressedAt_ < kPatience;
    pressedAt_ = Clock::now();
    screen_ = openConsole(L"CONOUT$");
    if (screen_ && !::GetConsoleScreenBufferInfo(screen_.get(), &before_)) screen_.reset();
    INPUT_RECORD key{};
    key.EventType = KEY_EVENT;
    key.Event.KeyEvent = {TRUE, 1, VK_RETURN, kOwnScanCode, {L'\r'}, 0};
    DWORD count = 0;
    input_ = openConsole(L"CONIN$");
    if (input_ && !::WriteConsoleInputW(input_.get(), &key, 1, &count)) input_.reset();
    return input_ != nullptr;
  }

  // After the read: whether it took the key. If the user's own Enter came first, this takes the key back.
  bool wasRead() const { return input_ && !withdraw(); }

  // Undoes the line break that the console echoed.
  void restoreCursor() const {
    if (!screen_) return;
    COORD cursor = before_.dwCursorPosition;
    // On the last row, it scrolled the text up instead of moving down.
    if (cursor.Y > 0 && cursor.Y == before_.dwSize.Y - 1) cursor.Y--;
    ::SetConsoleCursorPosition(screen_.get(), cursor);
  }

 private:
  using Clock = std::chrono::steady_clock;
  // No keyboard sends this one.
  static constexpr WORD kOwnScanCode = 0x7e1c;

  static bool isOurs(const INPUT_RECORD& event) {
    return event.EventType == KEY_EVENT && event.Event.KeyEvent.wVirtualScanCode == kOwnScanCode;
  }

  // Events can be taken only from the front, so those around the key are taken too, and put back.
  bool withdraw() const {
    const HANDLE input = input_.get();
    DWORD count = 0;
    if (!::GetNumberOfConsoleInputEvents(input, &count) || count == 0) return false;
    std::vector<INPUT_RECORD> events(count);
    if (!::PeekConsoleInputW(input, events.data(), count, &count)) return false;
    if (std::none_of(events.begin(), events.begin() + count, isOurs)) return false;
    if (!::ReadConsoleInputW(input, events.data(), count, &count)) return true;
    events.resize(count);
    std::erase_if(events, isOurs);
    if (!events.empty())
      ::WriteConsoleInputW(input, events.data(), static_cast<DWORD>(events.size()), &count);
    return true;
  }

  std::optional<Clock::time_point> pressedAt_;
  UniqueHandle input_;
  UniqueHandle screen_;
  CONSOLE_SCREEN_BUFFER_INFO before_{};
};

// Appends a line, or in raw mode whatever has been typed, and gives the Win32 error.
DWORD readText(HANDLE console, bool byLine, std::wstring& text) {
  while (true) {
    const std::size_t start = text.size();
    text.resize(start + kReadUnits);
    DWORD count = 0;
    ::SetLastError(ERROR_SUCCESS);
    const bool succeeded = ::ReadConsoleW(console, text.data() + start, kReadUnits, &count, nullptr) != FALSE;
    const DWORD error = ::GetLastError();
    text.resize(start + (succeeded ? count : 0));
    if (!succeeded) return error;
    // At Ctrl+C and Ctrl+Break the call succeeds, with no characters and this error.
    if (count == 0) return error == ERROR_OPERATION_ABORTED ? error : ERROR_HANDLE_EOF;
    if (!byLine || count < kReadUnits || text.back() == L'\n') return ERROR_SUCCESS;
  }
}

void removeLastEnter(std::wstring& text) {
  const std::size_t at = text.rfind(L'\r');
  if (at != std::wstring::npos) text.erase(at, text.compare(at, 2, L"\r\n") == 0 ? 2 : 1);
}

}  // namespace

std::int64_t ConsoleInput::read(const Operation& operation, HANDLE console, Span into) {
  if (const std::int64_t result = fill(operation, console); result <= 0) return result;
  const std::size_t count = ready_.copy(static_cast<char*>(into.data), into.size);
  ready_.erase(0, count);
  return static_cast<std::int64_t>(count);
}

std::int64_t ConsoleInput::fill(const Operation& operation, HANDLE console) {
  PoolThread& thread = PoolThread::current();
  while (ready_.empty()) {
    if (operation.cancelled) return kCancelled;
    DWORD mode = 0;
    if (!::GetConsoleMode(console, &mode)) return lastError();
    const bool byLine = (mode & ENABLE_LINE_INPUT) != 0;
    InjectedEnter enter;
    const auto end = [&] {
      if (!enter.press()) thread.cancelSynchronousIo();
    };
    const DWORD error = thread.interruptibly([&] { return readText(console, byLine, typed_); }, end);
    const bool cutShort = enter.wasRead();
    // Ctrl+C throws away the line that is being typed.
    if (error == ERROR_OPERATION_ABORTED && !operation.cancelled) typed_.clear();
    if (error == ERROR_OPERATION_ABORTED || (error != ERROR_SUCCESS && operation.cancelled)) continue;
    if (error != ERROR_SUCCESS) return error == ERROR_HANDLE_EOF ? 0 : errorNumber(error);
    if (cutShort) removeLastEnter(typed_);
    if (cutShort && byLine) {
      if ((mode & ENABLE_ECHO_INPUT) != 0) enter.restoreCursor();
      continue;
    }
    if (byLine && typed_.front() == kCtrlZ) {
      typed_.clear();
      return 0;
    }
    const std::size_t whole = typed_.size() - (!typed_.empty() && IS_HIGH_SURROGATE(typed_.back()) ? 1 : 0);
    ready_ = toUtf8(std::wstring_view(typed_).substr(0, whole));
    typed_.erase(0, whole);
  }
  return 1;
}

}  // namespace ringio
