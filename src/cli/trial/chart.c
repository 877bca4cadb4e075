#include "chart.h"

#include <math.h>

/* The plot within a picture of 520 by 300. */
#define LEFT 70.0
#define RIGHT 505.0
#define TOP 15.0
#define BOTTOM 250.0
#define MOST_TICKS 6

struct point {
	double x;
	double y;
	unsigned series;
	unsigned column;
};

/* These colors can be told apart with any kind of color blindness (Okabe and Ito). */
static const char *color_of(unsigned series)
{
	static const char *const colors[] = {"#0072b2", "#e69f00", "#009e73", "#d55e00",
					     "#cc79a7", "#56b4e9", "#444444"};

	return colors[series % G_N_ELEMENTS(colors)];
}

void chart_add(struct chart *chart, const char *series, double x, double y)
{
	struct point point = {x, y};

	while (point.series < chart->series_count &&
	       strcmp(chart->series[point.series], series) != 0)
		point.series++;
	if (point.series == CHART_MAX_SERIES)
		return;
	if (point.series == chart->series_count)
		chart->series[chart->series_count++] = g_strdup(series);
	if (!chart->points)
		chart->points = g_array_new(false, false, sizeof(point));
	g_array_append_val(chart->points, point);
}

static int by_x(const void *a, const void *b)
{
	double left = ((const struct point *)a)->x, right = ((const struct point *)b)->x;

	return (left > right) - (left < right);
}

/* The distance between ticks, which is 1, 2 or 5 times a power of ten. */
static double tick_for(double highest)
{
	double least = (highest > 0 ? highest : 1) / MOST_TICKS,
	       unit = pow(10, floor(log10(least)));

	if (least <= 2 * unit)
		return least <= unit ? unit : 2 * unit;
	return least <= 5 * unit ? 5 * unit : 10 * unit;
}

struct scale {
	double tick;
	unsigned ticks;
	unsigned columns;
};

static struct scale lay_out(struct point *points, size_t count)
{
	struct scale scale = {0};
	double highest = 0;

	FOR_EACH(point, points, count) {
		scale.columns += point == points || point->x != point[-1].x;
		point->column = scale.columns - 1;
		highest = MAX(highest, point->y);
	}
	scale.tick = tick_for(highest);
	scale.ticks = MAX((unsigned)ceil(highest / scale.tick), 1);
	return scale;
}

static double x_of(const struct scale *scale, const struct point *point)
{
	return LEFT + (RIGHT - LEFT) * (point->column + 0.5) / scale->columns;
}

static double y_of(const struct scale *scale, double y)
{
	return BOTTOM - (BOTTOM - TOP) * y / (scale->tick * scale->ticks);
}

static void write_axes(const struct chart *chart, const struct scale *scale, GString *html)
{
	const struct point *points = (const void *)chart->points->data;

	for (unsigned i = 0; i <= scale->ticks; i++) {
		double y = y_of(scale, i * scale->tick);

		g_string_append_printf(html,
				       "<path d='M%g %.1fH%g' stroke='#ddd'/>"
				       "<text x='%g' y='%.1f' text-anchor='end'>%.8g</text>\n",
				       LEFT, y, RIGHT, LEFT - 6, y + 4, i * scale->tick);
	}
	FOR_EACH(point, points, chart->points->len)
		if (point == points || point->column != point[-1].column)
			g_string_append_printf(html, "<text x='%.1f' y='%g'>%g</text>\n",
					       x_of(scale, point), BOTTOM + 18, point->x);
	g_string_append_printf(html,
			       "<text x='%g' y='%g'>%s</text>\n"
			       "<text transform='translate(12 %g) rotate(-90)'>%s</text>\n",
			       (LEFT + RIGHT) / 2, BOTTOM + 40, chart->x_title, (TOP + BOTTOM) / 2,
			       chart->y_title);
}

static void write_series(const struct chart *chart, const struct scale *scale, unsigned series,
			 GString *html)
{
	g_autoptr(GString) line = g_string_new(NULL);

	FOR_EACH(point, (const struct point *)chart->points->data, chart->points->len) {
		double x = x_of(scale, point), y = y_of(scale, point->y);

		if (point->series != series)
			continue;
		g_string_append_printf(line, "%.1f,%.1f ", x, y);
		g_string_append_printf(html,
				       "<circle cx='%.1f' cy='%.1f' r='3.5' "
				       "fill='%s'><title>%.6g</title></circle>\n",
				       x, y, color_of(series), point->y);
	}
	g_string_append_printf(html,
			       "<polyline points='%s' fill='none' stroke='%s' stroke-width='2'/>\n",
			       line->str, color_of(series));
}

void chart_write(struct chart *chart, GString *html)
{
	if (!chart->points)
		return;
	g_array_sort(chart->points, by_x);

	struct scale scale = lay_out((struct point *)chart->points->data, chart->points->len);

	g_string_append_printf(html,
			       "<figure><h3>%s</h3>\n<svg viewBox='0 0 520 300' role='img' "
			       "aria-label='%s' text-anchor='middle' font-size='12'>\n",
			       chart->title, chart->title);
	write_axes(chart, &scale, html);
	for (unsigned series = 0; series < chart->series_count; series++)
		write_series(chart, &scale, series, html);
	g_string_append(html, "</svg><figcaption>");
	for (unsigned series = 0; series < chart->series_count; series++) {
		g_string_append_printf(html, "<span><b style='color:%s'>&#9679;</b> %s</span> ",
				       color_of(series), chart->series[series]);
		g_free(chart->series[series]);
	}
	g_string_append(html, "</figcaption></figure>\n");
	g_array_unref(chart->points);
}
