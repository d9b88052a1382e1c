#pragma once

// Stands between the loaded addon and Win32, to give results that Wine never does. It rewrites the addon's
// import table, so the addon under test is the very file that ships, and has no code for this.

#include <windows.h>

#include <deque>
#include <string>
#include <vector>

namespace seams {

struct Script {
  // What happens to a transfer that the JavaScript thread starts: "real", "inline", "held" or "refused".
  std::string transfers = "real";
  DWORD refusal = ERROR_SUCCESS;
  // What happens to a transfer on a worker: "real", "inline", "pending", or "stalled" until the script
  // changes.
  std::string workers = "real";
  // What every character device claims to be: "", "input", "output" or "write-only".
  std::string console;
  // The results of `ReadConsoleW`. An empty one is what Ctrl+C gives.
  std::deque<std::wstring> reads;
  DWORD consoleMode = ENABLE_LINE_INPUT;
  // The most that `WriteConsoleW` takes.
  DWORD writeUnits = MAXDWORD;
  // Each `WriteConsoleW`, and each attempt to replace a file that is open, waits while this is set.
  bool stalled = false;
  // What the user types just before the addon injects a key.
  std::wstring typedFirst;
  // No transfer can start inside a sector, and no seek end there, as on an unbuffered handle.
  bool enforcesAlignment = false;
  // Replacing a file that is open is said to succeed.
  bool replacesOpenFiles = false;
  // What this user may not do: "", "delete" a file, or choose an "acl".
  std::string denies;
  // Every file is said to have these as well.
  DWORD attributes = 0;
};

// Until `remove`, the addon's calls follow `script` and are logged. Calling it again changes the script.
void install(Script script);
void remove();
// Lets one stalled call go on.
void resume();
// Completes the held transfer of that number through the port: for real, or as cancelled.
void complete(std::size_t index, bool aborted);
// Posts a packet that belongs to no request.
void postStrayPacket();
// One line for each call since `install`.
std::vector<std::wstring> log();

}  // namespace seams
