#pragma once

#include "base.h"

void close_keeping_errno(int *fd);
#define scoped_fd __attribute__((cleanup(close_keeping_errno))) int
int write_all(int fd, const char *bytes, size_t size);
