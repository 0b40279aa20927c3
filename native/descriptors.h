#pragma once

#include "base.h"

/* Where a failure is written for the planner, and for the standby. Either may be -1. */
extern int report_fd, standby_pipe;
/* Whether standard error leads to the process of op_tee. */
extern bool is_stderr_copied;

void close_all_except(const int64_t *kept, size_t count);
