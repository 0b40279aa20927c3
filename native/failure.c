/* The planner may be gone when a step fails, so each instruction brings its own wording. */
#include "helper.h"

int report_fd = -1;
static const char *failed_call = "";

int failed(const char *call) {
  failed_call = call;
  return -1;
}

int failed_with(const char *call, int error) {
  errno = error;
  return failed(call);
}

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
    dprintf(fd, "%s%s: %s (%s)\n", prefix, in->action, strerror(error), failed_call);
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
    dprintf(report_fd, "%s %u %s %d %u\n", in->code, in->step, failed_call, error, status);
    print_sentence(report_fd, "", in, error);
  } else {
    print_sentence(STDERR_FILENO, plan->error_prefix, in, error);
  }
  if (alert_standby() >= 0)
    print_sentence(standby_pipe, "", in, error);
  yield_to_standby();
  _exit(status);
}
