/* Prints JSON rows as aligned text. */
#pragma once

#include "cli.h"

/* Prints an array of objects, aligned. `columns` is their keys, with spaces between. */
void table_print(const json_t *rows, const char *columns);
/* The lines that table_print() would print, with the heading first. */
GPtrArray *table_lines(const json_t *rows, const char *columns);
void table_print_stats(const json_t *stats);
/* Prints the report of `reload` or `apply`. `done` is the verb, such as "applied". */
void table_print_changes(FILE *out, const json_t *report, const char *done);
