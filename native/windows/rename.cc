#include "windows/rename.h"

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <vector>

#include "windows/paths.h"
#include "windows/pool_thread.h"

namespace ringio {
namespace {

constexpr auto kLongestRenamePause = std::chrono::milliseconds(100);
constexpr auto kPatience = std::chrono::seconds(2);

// A target that is open gives ERROR_ACCESS_DENIED, and a source ERROR_SHARING_VIOLATION.
bool mayBeInUse(std::int64_t result, const std::wstring& target) {
  if (result != kEperm && result != kEacces && result != kEbusy) return false;
  // These are denied for good.
  const DWORD attributes = ::GetFileAttributesW(target.c_str());
  return attributes == INVALID_FILE_ATTRIBUTES ||
         (attributes & (FILE_ATTRIBUTE_DIRECTORY | FILE_ATTRIBUTE_READONLY)) == 0;
}

// From Windows 10 on, NTFS can replace a file that is open, if all who have it open allow its deletion, as
// Node and ringio do. They go on reading the old contents.
bool replaceWhileOpen(const std::wstring& source, const std::wstring& target) {
  // FILE_RENAME_INFO with its `Flags`, which older headers lack.
  struct RenameInfo {
    DWORD flags;
    HANDLE rootDirectory;
    DWORD nameBytes;
    wchar_t name[1];
  };
  constexpr auto kFileRenameInfoEx = static_cast<FILE_INFO_BY_HANDLE_CLASS>(22);
  constexpr DWORD kReplaceIfExists = 1;
  constexpr DWORD kPosixSemantics = 2;

  const UniqueHandle file = own(::CreateFileW(source.c_str(), DELETE, kShareAll, nullptr, OPEN_EXISTING,
                                              FILE_FLAG_OPEN_REPARSE_POINT, nullptr));
  if (!file) return false;
  const RenameInfo head{
      kReplaceIfExists | kPosixSemantics, nullptr, static_cast<DWORD>(target.size() * sizeof(wchar_t)), {}};
  std::vector<std::byte> info(sizeof head + head.nameBytes);
  std::memcpy(info.data(), &head, offsetof(RenameInfo, name));
  std::memcpy(info.data() + offsetof(RenameInfo, name), target.data(), head.nameBytes);
  return ::SetFileInformationByHandle(file.get(), kFileRenameInfoEx, info.data(),
                                      static_cast<DWORD>(info.size())) != FALSE;
}

}  // namespace

// No attempt is interrupted: a rename that was cut short may or may not have happened.
std::int64_t renameFile(const Operation& operation, const std::string& from, const std::string& to) {
  const std::wstring source = toUtf16(from);
  const std::wstring target = toUtf16(to);
  // A Buffer may hold a name that only libuv converts faithfully.
  const bool exact = toUtf8(source) == from && toUtf8(target) == to;
  auto waited = std::chrono::milliseconds(0);
  for (auto pause = std::chrono::milliseconds(1);; pause = std::min(pause * 2, kLongestRenamePause)) {
    const std::int64_t result = libuv::rename(from, to);
    if (!mayBeInUse(result, target)) return result;
    if (exact && replaceWhileOpen(source, target)) return 0;
    if (waited >= kPatience) return result;
    if (!PoolThread::current().pause(operation, pause)) return kCancelled;
    waited += pause;
  }
}

}  // namespace ringio
