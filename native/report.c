/* The planner may be gone when a step fails, so each instruction brings its own wording. */
#include "report.h"

#include "descriptors.h"
#include "failure.h"
#include "standby.h"

static const struct cause *find_cause(const struct instruction *in, int error) {
  for (size_t i = 0; i < in->cause_count; i++)
    if (in->causes[i].error == (uint32_t)error)
      return &in->causes[i];
  return NULL;
}

static void print_sentence(int fd, const char *prefix, const struct instruction *in, int error) {
  const struct cause *cause = find_cause(in, error);
  if (cause)
    dprintf(fd, "%s%s: %s\n", prefix, in->action, cause->text);
  else
    dprintf(fd, "%s%s: %s (%s)\n", prefix, in->action, strerror(error), last_failed_call());
}

void report_failure(const struct plan *plan, const struct instruction *in) {
  int error = errno;
  if (in->severity == SEVERITY_WARNING)
    print_sentence(STDERR_FILENO, plan->warning_prefix, in, error);
  if (in->severity != SEVERITY_ERROR)
    return;

  const struct cause *cause = find_cause(in, error);
  uint32_t status = cause ? cause->status : in->status;
  if (report_fd >= 0) {
    dprintf(report_fd, "%s %u %s %d %u\n", in->code, in->step, last_failed_call(), error, status);
    print_sentence(report_fd, "", in, error);
  } else {
    print_sentence(STDERR_FILENO, plan->error_prefix, in, error);
  }
  if (prepare_standby_pipe() >= 0)
    print_sentence(standby_pipe, "", in, error);
  fail_over_to_standby();
  _exit(status);
}
