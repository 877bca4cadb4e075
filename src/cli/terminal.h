/*
 * Keeps the names that users and peers choose from steering a terminal. Control characters, and
 * those that change the direction of text, are printed as escapes such as \u009b. Such an escape
 * means the same character inside a JSON or YAML string.
 */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdio.h>

/* Replaces stdout and stderr with streams that escape. Call it before anything is printed. */
void terminal_protect(void);
/* Whether anything has been flushed to stdout. */
bool terminal_has_output(void);

/* Sends one of the program's own control sequences, after all that `stream` has been given. */
void terminal_control(FILE *stream, const char *sequence);

/* Escapes `text` in place, for a caller that must know how wide it will be. */
void terminal_escape(GString *text);
