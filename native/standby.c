/* A process that waits outside the container, and acts only if the launch fails. */
#include "standby.h"

#include "descriptors.h"
#include "failure.h"
#include "io.h"
#include "ops.h"
#include "wait.h"

#include <poll.h>
#include <sys/prctl.h>

bool is_skipping_standby;
static struct standby_operands standby;
static pid_t standby_pid, standby_parent;

static int wait_until_needed(int reader) {
  struct pollfd message = {reader, POLLIN, 0};
  if (poll(&message, 1, standby.timeout_milliseconds) <= 0 || !(message.revents & POLLIN))
    _exit(0);
  if (!standby.takes_over)
    return dup2(reader, STDIN_FILENO);
  fputs(standby.notice, stderr);
  return prctl(PR_SET_PDEATHSIG, SIGTERM) < 0 || getppid() != standby_parent ? -1 : 0;
}

/* Forks. We skip to the next "end-standby". The child carries out what is between, once a step of ours has failed. */
int op_standby(struct standby_operands operands) {
  is_skipping_standby = true;
  int ends[2];
  if (pipe2(ends, O_CLOEXEC) < 0)
    return failed("pipe");
  scoped_fd reader = ends[0];
  standby = operands;
  standby_parent = getpid();
  standby_pid = fork();
  if (standby_pid > 0) {
    standby_pipe = ends[1];
    return 0;
  }
  close_keeping_errno(&ends[1]);
  if (standby_pid < 0)
    return failed("fork");
  is_skipping_standby = false;
  /* A report needs neither our locks nor the record by which a running container is known. */
  if (!standby.takes_over)
    close_all_except(&(int64_t){reader}, 1);
  if (wait_until_needed(reader) < 0)
    _exit(EXIT_FAILURE);
  return 0;
}

int op_end_standby(void) {
  _exit(0);
}

static void close_standby_pipe(void) {
  close_keeping_errno(&standby_pipe);
  standby_pipe = -1;
}

/* Past this point the command may have started, and must never be started a second time. */
void forbid_takeover(void) {
  if (standby_pipe >= 0 && standby.takes_over)
    close_standby_pipe();
}

/* Returns the pipe to write the failure to, or -1. The standby may have given up meanwhile. */
int prepare_standby_pipe(void) {
  if (standby_pipe >= 0)
    signal(SIGPIPE, SIG_IGN);
  return standby_pipe;
}

/* If the standby takes the command's place, supervises it and exits with its status. */
void fail_over_to_standby(void) {
  if (standby_pipe < 0 || !standby.takes_over || getpid() != standby_parent)
    return;
  close_standby_pipe();
  sigprocmask(SIG_BLOCK, awaited_signals(), NULL);
  close_all_except(NULL, 0);
  _exit(exit_status_of(wait_for_command(standby_pid, true)));
}

void tell_standby_of_exit(int exit_status) {
  for (size_t i = 0; standby_pipe >= 0 && i < standby.failure_statuses.count; i++)
    if (standby.failure_statuses.items[i] == exit_status)
      write_all(prepare_standby_pipe(), "\n", 1);
  close_standby_pipe();
}
