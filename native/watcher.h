#pragma once

#include "base.h"

/* The socket to the program that watches us, or -1. */
extern int watcher_fd;

/* Blocks the watcher's request, so that it stays pending, or with SIG_UNBLOCK undoes that. */
void mask_end_request(int how);
/* Whether the watcher wants the command's descendants to end with it. */
bool is_end_requested(void);
void tell_watcher(const char *note, int value);
