// Binds the calls into Node to the running program, whatever its file is called. An import library would tie
// the addon to the name node.exe, and MinGW's delay loading does not keep floating-point arguments.
//
// A call to a `dllimport` function goes through a pointer named `__imp_` and the function's name. This file
// defines those pointers; CMake lists the names.

#include <windows.h>

static_assert(sizeof(void*) == 8, "32-bit Windows names its import pointers differently");

#define RINGIO_IMPORT(name) FARPROC __imp_##name = ::GetProcAddress(::GetModuleHandleW(nullptr), #name);

extern "C" {
#include "host_imports.inc"
}
