#pragma once

// The pointers through which the loaded addon calls other modules.

#include <map>
#include <string>

namespace imports {

// The entries of its import table, by name.
std::map<std::string, void**> ofSystem();
// Where it keeps `function`, which it has looked up in node.exe. Null if it does not.
void** ofHost(const void* function);
void point(void** slot, void* function);

// Counts every call through the import table, whatever its name, until `stopCounting`.
void startCounting();
// Gives those that were made.
std::map<std::string, long> stopCounting();

}  // namespace imports
