#pragma once

/* Call before each op. Unless it only adds an entry, no directory is left open that it could outdate or leak. */
void prepare_entries_for(const char *op);
