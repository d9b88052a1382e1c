// refuse-ring ERRNO setup|enter PROGRAM [ARGUMENT...]
//
// Runs a program under a seccomp filter that fails io_uring's system calls, as Docker's default profile does.
// With `enter`, the set-up itself is allowed. With 0 for ERRNO, a call kills the process instead.

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

int main(int count, char** arguments) {
  if (count < 4) return 2;
  const unsigned error = (unsigned)atoi(arguments[1]);
  const unsigned first = strcmp(arguments[2], "setup") == 0 ? SYS_io_uring_setup : SYS_io_uring_enter;
  // The three calls have consecutive numbers.
  struct sock_filter steps[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JGE | BPF_K, first, 0, 2),
      BPF_JUMP(BPF_JMP | BPF_JGT | BPF_K, SYS_io_uring_register, 1, 0),
      BPF_STMT(BPF_RET | BPF_K, error == 0 ? SECCOMP_RET_KILL_PROCESS : SECCOMP_RET_ERRNO | error),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
  };
  const struct sock_fprog filter = {sizeof steps / sizeof steps[0], steps};
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
      prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) == 0) {
    execvp(arguments[3], arguments + 3);
  }
  perror("refuse-ring");
  return 2;
}
