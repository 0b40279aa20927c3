#pragma once

#include "base.h"

extern bool is_skipping_standby;

void forbid_takeover(void);
int prepare_standby_pipe(void);
void fail_over_to_standby(void);
void tell_standby_of_exit(int exit_status);
