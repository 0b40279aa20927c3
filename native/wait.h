#pragma once

#include "base.h"

#define NEVER INT64_MAX

/* SIGCHLD and the signals that are forwarded. The caller blocks them before it waits. */
const sigset_t *awaited_signals(void);
/* Whether it is one of those that are forwarded even without a watcher. */
bool is_stop_request(int number);
int next_signal(int64_t deadline, siginfo_t *details);
/* Forwards signals until the command ends, and returns its wait status. */
int wait_for_command(pid_t command, bool may_be_supervisor);
int exit_status_of(int wait_status);
