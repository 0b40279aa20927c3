/* Carries out a plan, one instruction after another. Usage: HELPER PLAN_FD */
#include "helper.h"

#include <sys/mman.h>

#define STATUS_BAD_PLAN 70

static const struct op {
  const char *name;
  op_function *run;
  size_t fewest_numbers, fewest_strings;
} OPS[] = {
    {"attributes", op_attributes, 4, 2},
    {"bind", op_bind, 4, 4},
    {"call", op_call, 8, 1},
    {"chdir", op_chdir, 0, 1},
    {"chown", op_chown, 2, 2},
    {"console", op_console, 1, 3},
    {"descriptors", op_descriptors, 0, 0},
    {"directory", op_directory, 1, 2},
    {"end-standby", op_end_standby, 0, 0},
    {"exec", op_exec, 3, 1},
    {"file", op_file, 2, 2},
    {"guardian", op_guardian, 1, 1},
    {"handover", op_handover, 2, 0},
    {"loopback-up", op_loopback_up, 0, 0},
    {"mount", op_mount, 1, 5},
    {"node", op_node, 2, 2},
    {"owner", op_owner, 2, 0},
    {"relay", op_relay, 9, 3},
    {"remove", op_remove, 0, 2},
    {"rendezvous", op_rendezvous, 1, 1},
    {"seccomp", op_seccomp, 1, 0},
    {"setting", op_setting, 0, 2},
    {"stage", op_stage, 0, 1},
    {"standby", op_standby, 2, 1},
    {"stub-init", op_stub_init, 3, 0},
    {"supervise", op_supervise, 5, 0},
    {"switch-root", op_switch_root, 0, 2},
    {"symlink", op_symlink, 1, 3},
    {"tee", op_tee, 2, 1},
    {"unmount", op_unmount, 0, 2},
};

static const struct op *find_op(const struct instruction *in) {
  for (const struct op *op = OPS; op < OPS + COUNT(OPS); op++)
    if (strcmp(op->name, in->op) == 0)
      return in->number_count >= op->fewest_numbers && in->string_count >= op->fewest_strings ? op : NULL;
  return NULL;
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
    if (!find_op(&plan->instructions[i]))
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
    if (is_skipping_standby)
      is_skipping_standby = find_op(in)->run != op_end_standby;
    else if (find_op(in)->run(in) < 0)
      report_failure(&plan, in);
  }
  return 0;
}
