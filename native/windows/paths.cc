#include "windows/paths.h"

#include <windows.h>

#include <algorithm>
#include <vector>

namespace ringio {
namespace {

using Segments = std::vector<std::string_view>;

char toUpper(char letter) {
  return letter >= 'a' && letter <= 'z' ? static_cast<char>(letter - 'a' + 'A') : letter;
}

bool isNamed(std::string_view name, std::string_view upperCase) {
  return std::equal(name.begin(), name.end(), upperCase.begin(), upperCase.end(),
                    [](char given, char wanted) { return toUpper(given) == wanted; });
}

bool hasDrive(std::string_view path) {
  return path.size() >= 2 && path[1] == ':' && toUpper(path[0]) >= 'A' && toUpper(path[0]) <= 'Z';
}

// `\\server\share`, or `\\?\` and `\\.\` with a drive or device.
bool hasServer(std::string_view path) {
  return path.size() > 2 && path.starts_with("\\\\") && path[2] != '\\';
}

// Empty if the system cannot tell.
std::string fullPathOf(std::string_view start) {
  const std::wstring wide = toUtf16(start);
  std::wstring full(MAX_PATH, L'\0');
  while (true) {
    const DWORD length =
        ::GetFullPathNameW(wide.c_str(), static_cast<DWORD>(full.size()), full.data(), nullptr);
    const bool fits = length < full.size();
    full.resize(length);
    if (fits) return toUtf8(full);
  }
}

// The system is asked only where the path starts. Given all of it, it would drop trailing dots and spaces,
// and turn a file called `aux.txt` into a device.
std::string withCurrentFolder(const std::string& path) {
  if (hasServer(path) || (hasDrive(path) && path.size() > 2 && path[2] == '\\')) return path;
  const std::size_t startLength = hasDrive(path) ? 2 : path[0] == '\\' ? 1 : 0;
  const std::string start = fullPathOf(startLength == 0 ? "." : path.substr(0, startLength));
  return start.empty() ? start : start + '\\' + path.substr(startLength);
}

// Without `.` and `..`, which never climbs into the first `rootCount`.
Segments segmentsOf(std::string_view path, std::size_t rootCount) {
  Segments segments;
  while (!path.empty()) {
    const std::string_view segment = path.substr(0, path.find('\\'));
    path.remove_prefix(std::min(segment.size() + 1, path.size()));
    if (segment.empty()) continue;
    if (segments.size() < rootCount || (segment != "." && segment != "..")) {
      segments.push_back(segment);
    } else if (segment == ".." && segments.size() > rootCount) {
      segments.pop_back();
    }
  }
  return segments;
}

std::string join(std::string text, const Segments& segments) {
  for (const std::string_view segment : segments) text.append(1, '\\').append(segment);
  return text;
}

SystemPath resolveOnServer(const std::string& path) {
  const Segments segments = segmentsOf(path, 2);
  const bool prefixed = segments[0] == "?" || segments[0] == ".";
  std::string text = join(prefixed ? "\\" : "\\\\?\\UNC", segments);
  // `\\.\C:` is a volume, and `\\.\C:\` its top folder.
  if (prefixed && text == path && segments.size() == 2) return {text, PathKind::Device};
  if (segments.size() <= 2) return {text + '\\'};
  const std::size_t share = prefixed && isNamed(segments[1], "UNC") && segments.size() > 4 ? 3 : 1;
  return {text, isNamed(segments[share], "PIPE") ? PathKind::Pipe : PathKind::File};
}

}  // namespace

void makeAbsolute(std::string& path) {
  for (const std::string_view device : {"NUL", "CON", "CONIN$", "CONOUT$"}) {
    if (isNamed(path, device)) path.insert(0, "\\\\.\\");
  }
  std::replace(path.begin(), path.end(), '/', '\\');
  if (!path.empty()) path = withCurrentFolder(path);
}

SystemPath resolvePath(const std::string& absolute) {
  if (absolute.empty()) return {};
  if (hasServer(absolute)) return resolveOnServer(absolute);
  const Segments segments = segmentsOf(absolute, 1);
  return {join("\\\\?", segments) + (segments.size() == 1 ? "\\" : "")};
}

std::wstring widePath(std::string_view path) {
  std::wstring wide;
  std::size_t done = 0;
  for (std::size_t at = 0; at + 2 < path.size(); at++) {
    if (path[at] != '\xED' || (path[at + 1] & 0xE0) != 0xA0) continue;
    wide += toUtf16(path.substr(done, at - done));
    wide += static_cast<wchar_t>(0xD000 | (path[at + 1] & 0x3F) << 6 | (path[at + 2] & 0x3F));
    at += 2;
    done = at + 1;
  }
  return wide + toUtf16(path.substr(done));
}

std::wstring toUtf16(std::string_view text) {
  // No byte becomes more than one unit.
  std::wstring wide(text.size(), L'\0');
  const int size = static_cast<int>(text.size());
  if (size > 0) wide.resize(::MultiByteToWideChar(CP_UTF8, 0, text.data(), size, wide.data(), size));
  return wide;
}

std::string toUtf8(std::wstring_view text) {
  // No unit becomes more than three bytes.
  std::string bytes(text.size() * 3, '\0');
  const int size = static_cast<int>(text.size());
  if (size > 0) {
    bytes.resize(
        ::WideCharToMultiByte(CP_UTF8, 0, text.data(), size, bytes.data(), size * 3, nullptr, nullptr));
  }
  return bytes;
}

}  // namespace ringio
