/* A minimal PID 1, for commands that were not written to be one. */
#include "clock.h"
#include "descriptors.h"
#include "failure.h"
#include "ops.h"
#include "wait.h"

#include <sys/reboot.h>
#include <sys/wait.h>

#define STATUS_KILLED 255

static bool is_in(uint64_t set, int number) {
  return number > 0 && (set >> (number - 1) & 1);
}

/* Returns true once the command is among the reaped. */
static bool reap(pid_t command, int *status) {
  for (pid_t ended; (ended = waitpid(-1, status, WNOHANG)) > 0;)
    if (ended == command)
      return true;
  return false;
}

/* In a PID namespace, reboot(2) ends PID 1 with a signal that tells its parent which was asked for. */
static void shut_down(pid_t command, int request, int64_t grace, const sigset_t *all) {
  /* SIGHUP is for interactive shells, which ignore SIGTERM. */
  kill(command, SIGTERM);
  kill(command, SIGCONT);
  kill(command, SIGHUP);
  int status;
  for (int64_t left, deadline = milliseconds_now() + grace; (left = deadline - milliseconds_now()) > 0;) {
    if (reap(command, &status))
      break;
    sigtimedwait(all, NULL, &(struct timespec){left / 1000, left % 1000 * 1000000});
  }
  reboot(request);
  _exit(STATUS_KILLED);
}

/* Forks. The child goes on with the plan. */
int op_stub_init(struct stub_init_operands operands) {
  /* Anywhere else, reboot(2) would stop the machine. */
  if (getpid() != 1)
    return failed_with("getpid", EPERM);
  sigset_t all, before;
  sigfillset(&all);
  sigprocmask(SIG_BLOCK, &all, &before);
  pid_t command = fork();
  if (command <= 0) {
    sigprocmask(SIG_SETMASK, &before, NULL);
    return command < 0 ? failed("fork") : 0;
  }

  close_all_except(NULL, 0);
  int status;
  while (!reap(command, &status)) {
    int number = sigwaitinfo(&all, NULL);
    if (is_in(operands.power_off_signals, number))
      shut_down(command, RB_POWER_OFF, operands.grace_milliseconds, &all);
    if (is_in(operands.reboot_signals, number))
      shut_down(command, RB_AUTOBOOT, operands.grace_milliseconds, &all);
  }
  _exit(WIFEXITED(status) || operands.tells_signal ? exit_status_of(status) : STATUS_KILLED);
}
