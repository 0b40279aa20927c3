/* A process that waits outside the container, and acts only if the launch fails. */
#include "helper.h"

#include <poll.h>
#include <sys/prctl.h>

bool is_skipping_standby;
int standby_pipe = -1;
static const struct instruction *standby;
static pid_t standby_pid, standby_parent;

static bool takes_over(void) {
  return standby->numbers[0];
}

static int wait_until_needed(int reader) {
  struct pollfd message = {reader, POLLIN, 0};
  if (poll(&message, 1, standby->numbers[1]) <= 0 || !(message.revents & POLLIN))
    _exit(0);
  if (!takes_over())
    return dup2(reader, STDIN_FILENO);
  fputs(standby->strings[0], stderr);
  return prctl(PR_SET_PDEATHSIG, SIGTERM) < 0 || getppid() != standby_parent ? -1 : 0;
}

/*
 * Forks. We skip to the next "end-standby". The child carries out what is between, once a step of ours has failed.
 * Numbers: whether it then takes the command's place, or else reads the failure on standard input; the
 * milliseconds after which it gives up, or -1; the command's exit statuses that count as a failure too.
 * Strings: what to print when it takes over.
 */
int op_standby(const struct instruction *in) {
  is_skipping_standby = true;
  int ends[2];
  if (pipe2(ends, O_CLOEXEC) < 0)
    return failed("pipe");
  scoped_fd reader = ends[0];
  standby = in;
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
  if (!takes_over())
    close_all_except(&(int64_t){reader}, 1);
  if (wait_until_needed(reader) < 0)
    _exit(EXIT_FAILURE);
  return 0;
}

int op_end_standby(const struct instruction *in) {
  (void)in;
  _exit(0);
}

static void dismiss_standby(void) {
  close_keeping_errno(&standby_pipe);
  standby_pipe = -1;
}

/* Past this point the command may have started, and must never be started a second time. */
void forbid_takeover(void) {
  if (standby_pipe >= 0 && takes_over())
    dismiss_standby();
}

/* Returns the pipe to write the failure to, or -1. The standby may have given up meanwhile. */
int alert_standby(void) {
  if (standby_pipe >= 0)
    signal(SIGPIPE, SIG_IGN);
  return standby_pipe;
}

/* Returns only if the standby does not take the command's place. */
void yield_to_standby(void) {
  if (standby_pipe < 0 || !takes_over() || getpid() != standby_parent)
    return;
  dismiss_standby();
  supervise_child(standby_pid);
}

void tell_standby_of_exit(int exit_status) {
  for (size_t i = 2; standby_pipe >= 0 && i < standby->number_count; i++)
    if (standby->numbers[i] == exit_status)
      write_all(alert_standby(), "\n", 1);
  dismiss_standby();
}
