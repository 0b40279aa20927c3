#pragma once

#include "base.h"

/* The escape sequence that a terminal's output is in. It starts out zeroed. */
struct sequence {
  size_t length;
  char text[128];
};

/* Takes the output byte by byte. */
bool needs_tint_after(struct sequence *sequence, char byte);
