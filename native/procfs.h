#pragma once

#include "base.h"

struct fd_path {
  char text[32];
};

bool is_file_system(int fd, long magic);
/* A verified procfs, opened on first use and kept across changes of root. */
int procfs(void);
void close_procfs(void);
FILE *read_procfs(const char *path);
/* Names a descriptor relative to procfs(), for calls that take nothing but paths. */
struct fd_path fd_path(int fd);
