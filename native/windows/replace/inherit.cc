#include "windows/replace/inherit.h"

#include <winioctl.h>

#include <utility>
#include <vector>

#include "windows/nt.h"
#include "windows/replace/in_use.h"

namespace ringio {
namespace {

// Read-only follows the file's mode, and archive says that the contents have changed.
constexpr DWORD kInheritedAttributes =
    FILE_ATTRIBUTE_HIDDEN | FILE_ATTRIBUTE_SYSTEM | FILE_ATTRIBUTE_NOT_CONTENT_INDEXED;

// What a file system without ACLs or attributes says, and what a user without the right is told.
bool isRefusal(DWORD error) {
  return error == ERROR_ACCESS_DENIED || error == ERROR_PRIVILEGE_NOT_HELD || error == ERROR_NOT_SUPPORTED ||
         error == ERROR_INVALID_FUNCTION || error == ERROR_INVALID_PARAMETER ||
         error == ERROR_CALL_NOT_IMPLEMENTED;
}

std::int64_t unlessRefused(DWORD error) {
  return error == ERROR_SUCCESS || isRefusal(error) ? 0 : errorNumber(error);
}

struct Inspected {
  // Empty after an error, and if the path names nothing, a folder or a link.
  UniqueHandle handle;
  DWORD attributes = 0;
  DWORD error = ERROR_SUCCESS;
};

// A reparse point may also be a file that is deduplicated, or kept in the cloud.
bool isPlainFile(HANDLE handle, DWORD attributes) {
  if ((attributes & FILE_ATTRIBUTE_DIRECTORY) != 0) return false;
  FILE_ATTRIBUTE_TAG_INFO tag{};
  return (attributes & FILE_ATTRIBUTE_REPARSE_POINT) == 0 ||
         !::GetFileInformationByHandleEx(handle, FileAttributeTagInfo, &tag, sizeof tag) ||
         !IsReparseTagNameSurrogate(tag.ReparseTag);
}

Inspected inspect(const std::wstring& path, DWORD moreAccess = 0) {
  const HANDLE opened =
      ::CreateFileW(path.c_str(), READ_CONTROL | FILE_READ_ATTRIBUTES | moreAccess, kShareAll, nullptr,
                    OPEN_EXISTING, FILE_FLAG_OPEN_REPARSE_POINT | FILE_FLAG_BACKUP_SEMANTICS, nullptr);
  FILE_BASIC_INFO info{};
  const DWORD error = win32ErrorOf(opened != INVALID_HANDLE_VALUE &&
                                   ::GetFileInformationByHandleEx(opened, FileBasicInfo, &info, sizeof info));
  Inspected file{own(opened), info.FileAttributes, error == ERROR_FILE_NOT_FOUND ? ERROR_SUCCESS : error};
  if (error != ERROR_SUCCESS || !isPlainFile(opened, file.attributes)) file.handle.reset();
  return file;
}

// Somebody who has the file open may keep it from being deleted for now, but never from being looked at.
Inspected inspectModel(const std::wstring& path) {
  Inspected model = inspect(path, DELETE);
  if (model.error == ERROR_SHARING_VIOLATION) return inspect(path);
  return model;
}

struct Security {
  // A self-relative descriptor; empty after an error.
  std::vector<BYTE> bytes;
  DWORD error = ERROR_SUCCESS;
};

Security securityOf(HANDLE file, SECURITY_INFORMATION parts) {
  Security security;
  for (ULONG size = 512; size > security.bytes.size();) {
    security.bytes.resize(size);
    const LONG status = ::NtQuerySecurityObject(file, parts, security.bytes.data(), size, &size);
    security.error = status < 0 ? ::RtlNtStatusToDosError(status) : ERROR_SUCCESS;
  }
  if (security.error != ERROR_SUCCESS) security.bytes.clear();
  return security;
}

// Unlike `SetSecurityInfo`, this stores the entries as they are, and merges in none from the folder.
DWORD copySecurity(HANDLE model, HANDLE file, SECURITY_INFORMATION parts, DWORD right) {
  Security wanted = securityOf(model, parts);
  if (wanted.bytes.empty() || wanted.bytes == securityOf(file, parts).bytes) return wanted.error;
  // Without the request, the mark that the ACL follows its folder's would be dropped.
  auto& control = reinterpret_cast<SECURITY_DESCRIPTOR_RELATIVE*>(wanted.bytes.data())->Control;
  if ((control & SE_DACL_AUTO_INHERITED) != 0) control |= SE_DACL_AUTO_INHERIT_REQ;
  const UniqueHandle writer = reopen(file, right);
  if (!writer) return ::GetLastError();
  const LONG status = ::NtSetSecurityObject(writer.get(), parts, wanted.bytes.data());
  return status < 0 ? ::RtlNtStatusToDosError(status) : ERROR_SUCCESS;
}

std::int64_t copyAcl(HANDLE model, HANDLE file) {
  return unlessRefused(copySecurity(model, file, DACL_SECURITY_INFORMATION, WRITE_DAC));
}

std::int64_t copyAttributes(const Inspected& model, const Inspected& file) {
  if (((model.attributes ^ file.attributes) & kInheritedAttributes) == 0) return 0;
  // Times of zero stay as they are.
  FILE_BASIC_INFO basic{};
  basic.FileAttributes = (model.attributes & kInheritedAttributes) |
                         (file.attributes & FILE_ATTRIBUTE_READONLY) | FILE_ATTRIBUTE_ARCHIVE;
  const UniqueHandle writer = reopen(file.handle.get(), FILE_WRITE_ATTRIBUTES);
  return unlessRefused(win32ErrorOf(
      writer && ::SetFileInformationByHandle(writer.get(), FileBasicInfo, &basic, sizeof basic)));
}

// It only saves space, so a failure is no reason to give up the write.
void compress(HANDLE file) {
  USHORT format = COMPRESSION_FORMAT_DEFAULT;
  DWORD answerBytes = 0;
  ::DeviceIoControl(file, FSCTL_SET_COMPRESSION, &format, sizeof format, nullptr, 0, &answerBytes, nullptr);
}

}  // namespace

std::int64_t createLike(const Operation& operation, const std::wstring& path, const std::wstring& model) {
  Inspected old;
  // A file that somebody else is replacing just now is denied too.
  const std::int64_t inspected = whileInUse(operation, model, [&]() -> std::int64_t {
    old = inspectModel(model);
    return old.error == ERROR_SUCCESS ? 0 : errorNumber(old.error);
  });
  if (!old.handle) return inspected == 0 ? kDeclined : inspected;
  Security acl = securityOf(old.handle.get(), DACL_SECURITY_INFORMATION);
  if (const std::int64_t error = unlessRefused(acl.error)) return error;

  const auto create = [&](void* descriptor) {
    SECURITY_ATTRIBUTES security{sizeof(SECURITY_ATTRIBUTES), descriptor, FALSE};
    // Beside the system attribute, that for encryption would have no effect.
    const DWORD attributes = old.attributes & (FILE_ATTRIBUTE_ENCRYPTED | FILE_ATTRIBUTE_NOT_CONTENT_INDEXED);
    return own(::CreateFileW(path.c_str(), GENERIC_READ | GENERIC_WRITE, kShareAll, &security, CREATE_NEW,
                             attributes | FILE_ATTRIBUTE_ARCHIVE, nullptr));
  };
  UniqueHandle made = create(acl.bytes.empty() ? nullptr : acl.bytes.data());
  // A share may let its users make files, and not choose their ACLs.
  if (!made && isRefusal(::GetLastError())) made = create(nullptr);
  if (!made) return lastError();

  if ((old.attributes & FILE_ATTRIBUTE_COMPRESSED) != 0) compress(made.get());
  // The creation has added the folder's entries, which a file that was moved there lacks.
  std::int64_t result = copyAcl(old.handle.get(), made.get());
  if (result == 0) result = descriptorOf(std::exchange(made, nullptr));
  made.reset();
  if (result < 0) ::DeleteFileW(path.c_str());
  return result;
}

std::int64_t inheritFrom(const std::wstring& path, const std::wstring& model) {
  const Inspected old = inspectModel(model);
  if (!old.handle) return old.error == ERROR_SUCCESS ? 0 : errorNumber(old.error);
  const Inspected file = inspect(path);
  // The rename says what is wrong with it.
  if (!file.handle && file.error == ERROR_SUCCESS) return 0;
  if (!file.handle) return errorNumber(file.error);
  if (const std::int64_t error = copyAttributes(old, file)) return error;
  if (const std::int64_t error = copyAcl(old.handle.get(), file.handle.get())) return error;
  // Few users may set these. The owner comes last, as it takes the right to change the ACL along.
  copySecurity(old.handle.get(), file.handle.get(), LABEL_SECURITY_INFORMATION, WRITE_OWNER);
  copySecurity(old.handle.get(), file.handle.get(), OWNER_SECURITY_INFORMATION | GROUP_SECURITY_INFORMATION,
               WRITE_OWNER);
  return 0;
}

}  // namespace ringio
