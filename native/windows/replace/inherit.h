#pragma once

// What the temporary file of an atomic write takes over from the file that it replaces: `Option::Inherit`.
// `ReplaceFileW` would do this too, but in several steps, between which the target's name is missing.
//
// Both give EPERM if this user may not read the ACL of `model`, or may not delete it: a file with that ACL
// could be neither renamed nor removed.

#include <string>

#include "windows/system.h"

namespace ringio {

// Creates `path` for reading and writing, with the ACL, encryption and compression of `model`, so that it
// never shows its bytes to more users than that does. Gives the descriptor, an error number, or `kDeclined`
// if `model` is no file.
std::int64_t createLike(const Operation& operation, const std::wstring& path, const std::wstring& model);

// Gives `path` the ACL, attributes and owner that `model` has by now, as far as this user may and the file
// system has them. Gives 0 or an error number.
std::int64_t inheritFrom(const std::wstring& path, const std::wstring& model);

}  // namespace ringio
