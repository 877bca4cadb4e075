/* Writes text into an HTML page, escaped so that it stays text. */
#pragma once

#include "cli/cli.h"

void html_text(GString *html, const char *text);
/* An element with text in it. `tag` may have attributes, as in "p class='note'". */
void html_element(GString *html, const char *tag, const char *format, ...) G_GNUC_PRINTF(3, 4);
/* A number has at least `decimals`, and three digits if it is below 1. Null is a dash. */
void html_cell(GString *html, const json_t *value, int decimals);
/* A list of the strings in `lines`, or nothing if there are none. */
void html_list(GString *html, const json_t *lines);
