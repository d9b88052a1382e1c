// terminal PROGRAM [ARGUMENT...]
// Runs the program on a slow terminal, types Ctrl+C once it has written a little, and prints the milliseconds
// until it has ended. Fails unless it ended by SIGINT.

#include <poll.h>
#include <pty.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { kBytesBeforeInterrupt = 256 * 1024, kPatienceMs = 30000 };

static double nowMs(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

// Shows at most 1 KiB each quarter of a millisecond, and gives the count.
static long show(int terminal) {
  char text[1024];
  struct pollfd readable = {.fd = terminal, .events = POLLIN};
  const long count = poll(&readable, 1, 0) > 0 ? read(terminal, text, sizeof text) : 0;
  usleep(250);
  return count > 0 ? count : 0;
}

int main(int argc, char** argv) {
  int terminal;
  const pid_t child = argc < 2 ? -1 : forkpty(&terminal, NULL, NULL, NULL);
  if (child < 0) {
    perror("cannot start a program on a terminal");
    return 1;
  }
  if (child == 0) {
    execvp(argv[1], argv + 1);
    _exit(127);
  }

  const double startedMs = nowMs();
  double interruptedMs = 0;
  long shown = 0;
  int status = 0;
  while (waitpid(child, &status, WNOHANG) == 0) {
    shown += show(terminal);
    if (interruptedMs == 0 && shown >= kBytesBeforeInterrupt) {
      // The clock first: the write may hand this core to the program.
      interruptedMs = nowMs();
      if (write(terminal, "\3", 1) != 1) kill(child, SIGKILL);
    }
    if (nowMs() - startedMs > kPatienceMs) kill(child, SIGKILL);
  }
  if (interruptedMs == 0 || !WIFSIGNALED(status) || WTERMSIG(status) != SIGINT) {
    fprintf(stderr, "after %ld bytes, the program ended with wait status %d, not by Ctrl+C\n", shown, status);
    return 1;
  }
  printf("%.3f\n", nowMs() - interruptedMs);
  return 0;
}
