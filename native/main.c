/* Carries out a plan, one instruction after another. Usage: HELPER PLAN_FD */
#include "descriptors.h"
#include "files.h"
#include "op-list.h"
#include "report.h"
#include "signals.h"
#include "standby.h"

#include <sys/mman.h>

#define STATUS_BAD_PLAN 70

static bool has_last_failed;
static int64_t instructions_to_skip;

int op_fallback(struct fallback_operands operands) {
  instructions_to_skip = has_last_failed ? 0 : operands.count;
  return 0;
}

/* Returns -1 for an unknown op too. */
static int dispatch(const struct instruction *in, enum dispatch mode) {
  struct unpacker operands = start_unpacking(in);
  for (const struct op *op = OPS; op < OPS + COUNT(OPS); op++)
    if (strcmp(op->name, in->op) == 0)
      return op->dispatch(&operands, mode);
  return -1;
}

/* The whole plan is checked first, so that a bad one changes nothing. */
static bool load_plan(int fd, struct plan *plan) {
  struct stat file;
  if (fstat(fd, &file) < 0)
    return false;
  char *bytes = mmap(NULL, file.st_size, PROT_READ | PROT_WRITE, MAP_PRIVATE, fd, 0);
  close(fd);
  if (bytes == MAP_FAILED || !plan_decode(bytes, file.st_size, plan))
    return false;
  for (size_t i = 0; i < plan->count; i++)
    if (dispatch(&plan->instructions[i], DISPATCH_CHECK) < 0)
      return false;
  return true;
}

int main(int argc, char **argv) {
  static struct plan plan;
  reset_signals();
  if (argc < 2 || !load_plan(atoi(argv[argc - 1]), &plan)) {
    fputs("The helper was not given a valid plan\n", stderr);
    return STATUS_BAD_PLAN;
  }
  report_fd = plan.report_fd;
  for (const struct instruction *in = plan.instructions; in < plan.instructions + plan.count; in++) {
    prepare_entries_for(in->op);
    if (is_skipping_standby)
      is_skipping_standby = strcmp(in->op, "end-standby") != 0;
    else if (instructions_to_skip > 0)
      instructions_to_skip--;
    else if ((has_last_failed = dispatch(in, DISPATCH_RUN) < 0))
      report_failure(&plan, in);
  }
  return 0;
}
