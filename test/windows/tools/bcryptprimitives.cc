// Wine 8 lacks this system DLL, from which Rust programs such as vitest's bundler take their random numbers.

#include <windows.h>

#include <ntsecapi.h>

extern "C" __declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T size) {
  return RtlGenRandom(bytes, static_cast<ULONG>(size));
}
