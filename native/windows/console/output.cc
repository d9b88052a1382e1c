#include "windows/console/output.h"

#include <algorithm>
#include <string_view>

#include "windows/paths.h"

namespace ringio {
namespace {

// The console does not see Ctrl+C until the write that it is showing is done.
constexpr std::size_t kChunkBytes = 4096;

// How many bytes at the end begin a character without finishing it.
std::size_t unfinishedBytes(std::string_view text) {
  for (std::size_t count = 1; count <= 3 && count <= text.size(); count++) {
    const auto byte = static_cast<unsigned char>(text[text.size() - count]);
    if ((byte & 0xc0) == 0x80) continue;
    const std::size_t length = byte > 0xf4 ? 1 : byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : byte >= 0xc2 ? 2 : 1;
    return count < length ? count : 0;
  }
  return 0;
}

// Node turns this on when `process.stdout` is first used, which a program that writes here may never do.
void enableEscapeSequences(HANDLE console) {
  constexpr DWORD kWanted = ENABLE_PROCESSED_OUTPUT | ENABLE_VIRTUAL_TERMINAL_PROCESSING;
  DWORD mode = 0;
  UniqueHandle screen;
  if (!::GetConsoleMode(console, &mode)) {
    // Getting and setting the mode both take the right to read, which a console opened for writing lacks.
    screen = openConsole(L"CONOUT$");
    if (!screen || !::GetConsoleMode(screen.get(), &mode)) return;
  }
  if ((mode & kWanted) != kWanted) ::SetConsoleMode(screen ? screen.get() : console, mode | kWanted);
}

// Gives 0 or an error number.
std::int64_t show(HANDLE console, std::string_view text) {
  if (text.find('\x1b') != std::string_view::npos) enableEscapeSequences(console);
  const std::wstring wide = toUtf16(text);
  for (std::size_t done = 0; done < wide.size();) {
    DWORD count = 0;
    if (!::WriteConsoleW(console, wide.data() + done, static_cast<DWORD>(wide.size() - done), &count,
                         nullptr)) {
      return ::GetLastError() == ERROR_BROKEN_PIPE ? kEpipe : lastError();
    }
    if (count == 0) return kEio;
    done += count;
  }
  return 0;
}

}  // namespace

// Cutting the UTF-8 between characters also keeps each surrogate pair in one call.
std::int64_t ConsoleOutput::write(const Operation& operation, HANDLE console, Span bytes) {
  std::string& carried = carried_[operation.fd];
  std::string_view rest(static_cast<const char*>(bytes.data), bytes.size);
  std::int64_t error = 0;
  while (!rest.empty()) {
    const std::string_view part = rest.substr(0, kChunkBytes);
    const std::string chunk = carried + std::string(part);
    const std::size_t unfinished = unfinishedBytes(chunk);
    const std::size_t whole = chunk.size() - unfinished;
    error = operation.cancelled ? kCancelled : show(console, std::string_view(chunk).substr(0, whole));
    if (error != 0) break;
    // Only the end of the write is carried, so that a cancel between chunks leaves no half character.
    const bool last = part.size() == rest.size();
    carried = last ? chunk.substr(whole) : "";
    rest.remove_prefix(last ? part.size() : part.size() - unfinished);
  }
  return rest.size() < bytes.size ? static_cast<std::int64_t>(bytes.size - rest.size()) : error;
}

void ConsoleOutput::finish(int fd, HANDLE console) {
  const auto entry = carried_.extract(fd);
  if (entry && !entry.mapped().empty()) show(console, "\xef\xbf\xbd");
}

}  // namespace ringio
