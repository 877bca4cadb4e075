/* A line chart as inline SVG, with evenly spaced points. Its texts are HTML. */
#pragma once

#include "base/basics.h"

#define CHART_MAX_SERIES 32

struct chart {
	const char *title;
	const char *x_title;
	const char *y_title;
	GArray *points; /* NULL while there are none */
	char *series[CHART_MAX_SERIES];
	unsigned series_count;
};

/* Series beyond the limit are left out. */
void chart_add(struct chart *chart, const char *series, double x, double y);
/* Writes nothing for a chart with no points. Frees what was added. */
void chart_write(struct chart *chart, GString *html);
