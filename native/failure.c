/* Remembers which call failed, for the report. */
#include "failure.h"

static const char *failed_call = "";

int failed(const char *call) {
  failed_call = call;
  return -1;
}

int failed_with(const char *call, int error) {
  errno = error;
  return failed(call);
}

const char *last_failed_call(void) {
  return failed_call;
}
