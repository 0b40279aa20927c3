/* Which of the caller's signal settings are kept. JavaScript runtimes ignore and block others of their own. */
#include "signals.h"

#define LAST_SIGNAL 64

/* nohup and a shell's "&" ignore these so that a command outlives them. SIGTERM always stays a way to stop it. */
static const int KEPT_IGNORED[] = {SIGHUP, SIGINT, SIGQUIT, SIGUSR1, SIGUSR2};
static sigset_t ignored_by_caller;

bool is_ignored_by_caller(int number) {
  return sigismember(&ignored_by_caller, number) == 1;
}

void reset_signals(void) {
  for (size_t i = 0; i < COUNT(KEPT_IGNORED); i++) {
    struct sigaction inherited;
    if (sigaction(KEPT_IGNORED[i], NULL, &inherited) == 0 && inherited.sa_handler == SIG_IGN)
      sigaddset(&ignored_by_caller, KEPT_IGNORED[i]);
  }
  /* libc's sigaction refuses the signals that it reserves for threads. */
  const uint64_t default_action[4] = {0};
  for (int number = 1; number <= LAST_SIGNAL; number++)
    if (!is_ignored_by_caller(number))
      syscall(SYS_rt_sigaction, number, default_action, NULL, sizeof(uint64_t));
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, NULL);
}

/*
 * A command that starts with nothing ignored leaves our process group, to which a hang-up or Ctrl-C is sent.
 * One that reads a terminal has to stay in it.
 */
void stop_ignoring_signals(bool is_supervised) {
  bool ignores_group = is_ignored_by_caller(SIGHUP) || is_ignored_by_caller(SIGINT) || is_ignored_by_caller(SIGQUIT);
  if (ignores_group && is_supervised && !isatty(STDIN_FILENO))
    setpgid(0, 0);
  for (size_t i = 0; i < COUNT(KEPT_IGNORED); i++)
    if (is_ignored_by_caller(KEPT_IGNORED[i]))
      signal(KEPT_IGNORED[i], SIG_DFL);
}
