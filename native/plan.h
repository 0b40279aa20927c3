/* A plan as it arrives from lib/plan/wire.ts, which describes the format. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum severity { SEVERITY_ERROR, SEVERITY_WARNING, SEVERITY_IGNORED };

/* The planner's words, and the exit status, for one errno of one instruction. */
struct cause {
  uint32_t error;
  uint32_t status;
  char *text;
};

struct instruction {
  char *op;
  size_t number_count;
  int64_t *numbers;
  size_t string_count;
  char **strings;
  size_t data_size;
  char *data;

  uint32_t step;
  uint32_t severity;
  uint32_t status;
  char *code;
  char *action;
  size_t cause_count;
  struct cause *causes;
};

struct plan {
  int report_fd;
  char *error_prefix;
  char *warning_prefix;
  size_t count;
  struct instruction *instructions;
};

#define PLAN_SIZE_LIMIT (64u << 20)

/* The plan points into `bytes`. Whatever the result, plan_free releases it. */
bool plan_decode(char *bytes, size_t size, struct plan *plan);
void plan_free(struct plan *plan);
