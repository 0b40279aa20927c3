/* Waits for a child, and forwards signals to it meanwhile. */
#include "wait.h"

#include "clock.h"
#include "signals.h"
#include "watcher.h"

#include <sys/wait.h>

#define STATUS_SIGNAL_BASE 128

static const int FORWARDED[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};

/* Job control has to stop us with the command, and SIGURG has to stay pending. */
static const int NEVER_FORWARDED[] = {SIGTSTP, SIGTTIN, SIGTTOU, SIGCONT, SIGURG};

bool is_stop_request(int number) {
  for (size_t i = 0; i < COUNT(FORWARDED); i++)
    if (FORWARDED[i] == number)
      return true;
  return false;
}

/* A watcher has no other way to signal the command. sigfillset would leave out what libc reserves for threads. */
const sigset_t *awaited_signals(void) {
  static sigset_t awaited;
  memset(&awaited, watcher_fd >= 0 ? UCHAR_MAX : 0, sizeof awaited);
  sigaddset(&awaited, SIGCHLD);
  for (size_t i = 0; i < COUNT(NEVER_FORWARDED); i++)
    sigdelset(&awaited, NEVER_FORWARDED[i]);
  for (size_t i = 0; i < COUNT(FORWARDED); i++)
    (is_ignored_by_caller(FORWARDED[i]) ? sigdelset : sigaddset)(&awaited, FORWARDED[i]);
  return &awaited;
}

int next_signal(int64_t deadline, siginfo_t *details) {
  if (deadline == NEVER)
    return sigwaitinfo(awaited_signals(), details);
  int64_t left = deadline - milliseconds_now();
  struct timespec timeout = {left > 0 ? left / 1000 : 0, left > 0 ? left % 1000 * 1000000 : 0};
  return sigtimedwait(awaited_signals(), details, &timeout);
}

/* A key such as Ctrl-C signals the whole foreground group, so the command has had it already. */
static bool reached_command(const siginfo_t *details, pid_t command) {
  bool is_key = details->si_signo == SIGINT || details->si_signo == SIGQUIT;
  return is_key && details->si_code == SI_KERNEL && getpgid(command) == getpgrp();
}

int wait_for_command(pid_t command, bool may_be_supervisor) {
  for (;;) {
    int status;
    for (pid_t ended; (ended = waitpid(-1, &status, WNOHANG)) > 0;)
      if (ended == command)
        return status;
    siginfo_t details;
    int number = next_signal(NEVER, &details);
    if (number == SIGTERM && may_be_supervisor && is_end_requested())
      kill(command, SIGURG);
    if (number > 0 && number != SIGCHLD && !reached_command(&details, command))
      kill(command, number);
  }
}

int exit_status_of(int wait_status) {
  return WIFSIGNALED(wait_status) ? STATUS_SIGNAL_BASE + WTERMSIG(wait_status) : WEXITSTATUS(wait_status);
}
