#pragma once

#include "base.h"

/* Whether op_supervise has forked this process. */
extern bool is_supervised;
