#pragma once

#include "plan.h"

/* Does not return when the instruction's severity is an error. */
void report_failure(const struct plan *plan, const struct instruction *in);
