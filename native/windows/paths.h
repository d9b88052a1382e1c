#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace ringio {

enum class PathKind : std::uint8_t { File, Pipe, Device };

struct SystemPath {
  // UTF-8, absolute, and with the `\\?\` prefix that lifts the limit of 260 characters.
  std::string text;
  PathKind kind = PathKind::File;
};

// Together these resolve a path as `path.toNamespacedPath` does, so that it names the same file here as in
// `node:fs`. Only the bare names NUL, CON, CONIN$ and CONOUT$ differ: they are the devices, as in any other
// program. `makeAbsolute` reads the current directory, so it is for the thread that may change it.
void makeAbsolute(std::string& path);
SystemPath resolvePath(const std::string& absolute);

// As libuv converts a name: half of a surrogate pair, which a Buffer can spell in three bytes, stays itself.
std::wstring widePath(std::string_view path);

// Both put U+FFFD for what is not valid.
std::wstring toUtf16(std::string_view text);
std::string toUtf8(std::wstring_view text);

}  // namespace ringio
