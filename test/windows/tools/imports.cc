#include "imports.h"

#include <windows.h>

#include <algorithm>
#include <cstdint>

namespace imports {
namespace {

// x64 code that counts a call and passes it on. No argument is in `rax`.
#pragma pack(push, 1)
struct Counter {
  long calls = 0;
  std::uint8_t lockInc[3] = {0xF0, 0xFF, 0x05};
  // Of `calls`, from the next instruction.
  std::int32_t distance = -11;
  std::uint8_t movRax[2] = {0x48, 0xB8};
  void* function = nullptr;
  std::uint8_t jmpRax[2] = {0xFF, 0xE0};
  std::uint8_t padding = 0;
};
#pragma pack(pop)

// One for each import. Never freed, as a thread may still be in one.
Counter* counters = nullptr;

char* base() {
  return reinterpret_cast<char*>(GetModuleHandleW(L"ringio.node"));
}

IMAGE_NT_HEADERS* headers() {
  return reinterpret_cast<IMAGE_NT_HEADERS*>(base() + reinterpret_cast<IMAGE_DOS_HEADER*>(base())->e_lfanew);
}

}  // namespace

std::map<std::string, void**> ofSystem() {
  std::map<std::string, void**> slots;
  char* const start = base();
  const DWORD table = headers()->OptionalHeader.DataDirectory[IMAGE_DIRECTORY_ENTRY_IMPORT].VirtualAddress;
  for (auto* dll = reinterpret_cast<IMAGE_IMPORT_DESCRIPTOR*>(start + table); dll->Name != 0; dll++) {
    // The C runtime exports variables too.
    if (lstrcmpiA(start + dll->Name, "msvcrt.dll") == 0) continue;
    auto* slot = reinterpret_cast<void**>(start + dll->FirstThunk);
    auto* entry = reinterpret_cast<IMAGE_THUNK_DATA*>(start + dll->OriginalFirstThunk);
    for (; entry->u1.AddressOfData != 0; entry++, slot++) {
      if (IMAGE_SNAP_BY_ORDINAL(entry->u1.Ordinal)) continue;
      const auto* import = reinterpret_cast<IMAGE_IMPORT_BY_NAME*>(start + entry->u1.AddressOfData);
      slots[reinterpret_cast<const char*>(import->Name)] = slot;
    }
  }
  return slots;
}

void** ofHost(const void* function) {
  const IMAGE_SECTION_HEADER* section = IMAGE_FIRST_SECTION(headers());
  for (WORD left = headers()->FileHeader.NumberOfSections; left > 0; left--, section++) {
    if ((section->Characteristics & IMAGE_SCN_MEM_WRITE) == 0) continue;
    auto* first = reinterpret_cast<void**>(base() + section->VirtualAddress);
    void** end = first + section->Misc.VirtualSize / sizeof(void*);
    if (void** slot = std::find(first, end, function); slot != end) return slot;
  }
  return nullptr;
}

void point(void** slot, void* function) {
  DWORD protection = 0;
  VirtualProtect(slot, sizeof *slot, PAGE_READWRITE, &protection);
  *slot = function;
  VirtualProtect(slot, sizeof *slot, protection, &protection);
}

void startCounting() {
  const auto slots = ofSystem();
  counters = static_cast<Counter*>(VirtualAlloc(nullptr, slots.size() * sizeof(Counter),
                                                MEM_COMMIT | MEM_RESERVE, PAGE_EXECUTE_READWRITE));
  Counter* counter = counters;
  for (const auto& [name, slot] : slots) {
    *counter = {};
    counter->function = *slot;
    point(slot, counter++->lockInc);
  }
}

std::map<std::string, long> stopCounting() {
  std::map<std::string, long> made;
  const Counter* counter = counters;
  for (const auto& [name, slot] : ofSystem()) {
    point(slot, counter->function);
    if (const long calls = counter++->calls) made[name] = calls;
  }
  return made;
}

}  // namespace imports
