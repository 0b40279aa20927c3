#pragma once

#include "base.h"

int64_t milliseconds_now(void);
