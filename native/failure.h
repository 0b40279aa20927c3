#pragma once

#include "base.h"

/* Notes which call set errno, and returns -1 for the op to pass on. */
int failed(const char *call);
int failed_with(const char *call, int error);
const char *last_failed_call(void);
