#pragma once

#include "base.h"

void reset_signals(void);
bool is_ignored_by_caller(int number);
void stop_ignoring_signals(bool is_supervised);
