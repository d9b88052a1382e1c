#pragma once

// Calls of ntdll.dll, for what Win32 cannot do. They are documented with the driver kit, whose headers do not
// mix with <windows.h>. A negative result is a failure.

#include <windows.h>

extern "C" {
LONG NTAPI NtQueryObject(HANDLE, int kind, void* answer, ULONG size, ULONG* answerSize);
LONG NTAPI NtQueryInformationFile(HANDLE, void* status, void* answer, ULONG size, int kind);
LONG NTAPI NtQueryVolumeInformationFile(HANDLE, void* status, void* answer, ULONG size, int kind);
LONG NTAPI NtQuerySecurityObject(HANDLE, SECURITY_INFORMATION, void* answer, ULONG size, ULONG* neededSize);
LONG NTAPI NtSetSecurityObject(HANDLE, SECURITY_INFORMATION, void* descriptor);
ULONG NTAPI RtlNtStatusToDosError(LONG status);
}
