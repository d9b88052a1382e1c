#include "windows/replace/rename.h"

#include <cstddef>
#include <cstring>
#include <vector>

#include "windows/paths.h"
#include "windows/replace/in_use.h"
#include "windows/replace/inherit.h"

namespace ringio {
namespace {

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
  const std::wstring source = widePath(from);
  const std::wstring target = widePath(to);
  return whileInUse(operation, target, [&]() -> std::int64_t {
    if (const std::int64_t error = operation.has(Option::Inherit) ? inheritFrom(source, target) : 0)
      return error;
    const std::int64_t result = libuv::rename(from, to);
    return mayBeInUse(result, target) && replaceWhileOpen(source, target) ? 0 : result;
  });
}

}  // namespace ringio
