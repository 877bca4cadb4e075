/* JSON rows as aligned text. */
#pragma once

#include "cli.h"

/* Prints an array of objects, aligned. `columns` is their keys, with spaces between. */
void table_print(const json_t *rows, const char *columns);
void table_print_stats(const json_t *stats);
/* The report of `reload` or `apply`. `done` is its word for that. */
void table_print_changes(FILE *out, const json_t *report, const char *done);
