#pragma once

// What JavaScript cannot do about Ctrl+C: end the process while its thread is busy, and end it the way the
// system would have. The first interrupt always goes on to libuv's handler, which tells the listeners.
//
// Each platform defines these once. They may be called from any JavaScript thread. A signal is a number of
// Node's `os.constants.signals`: SIGINT, SIGTERM, or SIGBREAK on Windows.

namespace ringio::interrupts {

// Called before libuv is asked to listen, and `restoreHandlers` after it has been told to stop. libuv leaves
// the system's default behind, not the handler that it replaced.
void saveHandlers();
void restoreHandlers();

// From the first `arm` until as many calls of `disarm`, the second interrupt ends the process at once. libuv
// is listening for all of that time.
void arm();
// Gives whether it is still armed, by another thread.
bool disarm();

// Ends the process as that signal does when nobody handles it. Returns only if the system refuses, as it does
// for process 1 of a container.
void endProcess(int signal);

}  // namespace ringio::interrupts
