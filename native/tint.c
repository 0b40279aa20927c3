/* Finds the places in a terminal's output where the background goes back to the terminal's own. */
#include "tint.h"

#define ESCAPE '\033'

static long next_parameter(char **parameters) {
  return *parameters ? strtol(strsep(parameters, ";"), NULL, 10) : 0;
}

/* The parameters of "select graphic rendition": 0 and 49 reset the background, 40-48 and 100-107 set it. */
static bool resets_background(char *parameters) {
  bool is_reset = false;
  while (parameters) {
    bool has_own_arguments = parameters[strcspn(parameters, ":;")] == ':';
    long code = next_parameter(&parameters);
    if (code == 0 || (code >= 40 && code <= 49) || (code >= 100 && code <= 107))
      is_reset = code == 0 || code == 49;
    /* These take a colour, of one parameter or of three, where a 0 resets nothing. */
    if ((code == 38 || code == 48 || code == 58) && !has_own_arguments)
      for (int left = next_parameter(&parameters) == 2 ? 3 : 1; left > 0; left--)
        next_parameter(&parameters);
  }
  return is_reset;
}

bool needs_tint_after(struct sequence *sequence, char byte) {
  if (byte == ESCAPE)
    sequence->length = 0;
  else if (sequence->length == 0)
    return false;
  size_t length = sequence->length;
  bool goes_on = length == 0 || (length == 1 ? byte == '[' : byte >= '0' && byte <= ';');
  sequence->length = goes_on && length + 1 < sizeof sequence->text ? length + 1 : 0;
  sequence->text[length] = goes_on ? byte : '\0';
  return length == 1 ? byte == 'c' : byte == 'm' && resets_background(sequence->text + 2);
}
