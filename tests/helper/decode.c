/*
 * Reads plans from standard input, each after its size as a u32, and prints a line for each: "refused", or
 * every field that the helper's decoder found. Each plan has an allocation of its own, for ASan to guard.
 */
#include "../../native/plan.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void print_bytes(const char *bytes, size_t size) {
  putchar('<');
  for (size_t i = 0; i < size; i++)
    printf("%02x", (unsigned char)bytes[i]);
  putchar('>');
}

static void print_string(const char *text) {
  print_bytes(text, strlen(text));
}

static void print_instruction(const struct instruction *in) {
  print_string(in->op);
  for (size_t i = 0; i < in->number_count; i++)
    printf("%" PRId64 ",", in->numbers[i]);
  /* As execve does, this counts on the list's end being marked. */
  for (char **text = in->strings; *text; text++)
    print_string(*text);
  print_bytes(in->data, in->data_size);
  printf("%u,%u,%u,", in->step, in->severity, in->status);
  print_string(in->code);
  print_string(in->action);
  for (size_t i = 0; i < in->cause_count; i++) {
    printf("%u,%u,", in->causes[i].error, in->causes[i].status);
    print_string(in->causes[i].text);
  }
}

static void print_plan(const struct plan *plan) {
  printf("%d,", plan->report_fd);
  print_string(plan->error_prefix);
  print_string(plan->warning_prefix);
  for (size_t i = 0; i < plan->count; i++)
    print_instruction(&plan->instructions[i]);
}

int main(void) {
  for (uint32_t size; fread(&size, sizeof size, 1, stdin) == 1; putchar('\n')) {
    char *bytes = malloc(size);
    struct plan plan;
    if (fread(bytes, 1, size, stdin) != size)
      return 1;
    if (plan_decode(bytes, size, &plan))
      print_plan(&plan);
    else
      fputs("refused", stdout);
    plan_free(&plan);
    free(bytes);
  }
  return 0;
}
