#include "log.h"

#include <pthread.h>
#include <rte_log.h>
#include <stdio.h>

#define KEPT_BYTES 4096
#define LINES_A_SECOND 20 /* a driver may complain of every packet */

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static char kept[KEPT_BYTES], at_start[KEPT_BYTES];
static bool passes_on;
static __thread bool keeps;

static void pass_on(const char *text, size_t size)
{
	static int64_t second;
	static unsigned lines;
	int64_t now = g_get_monotonic_time() / G_USEC_PER_SEC;

	lines = now == second ? lines + 1 : 1;
	second = now;
	if (lines <= LINES_A_SECOND)
		fprintf(stderr, "srv6fwd: DPDK: %.*s", (int)size, text);
	else if (lines == LINES_A_SECOND + 1)
		fputs("srv6fwd: DPDK says more this second, which is left out\n", stderr);
}

static ssize_t take_line(void *cookie, const char *text, size_t size)
{
	(void)cookie;
	pthread_mutex_lock(&lock);

	size_t used = strlen(kept);

	if (passes_on && !keeps)
		pass_on(text, size);
	else
		snprintf(kept + used, sizeof(kept) - used, "  %.*s", (int)size, text);
	pthread_mutex_unlock(&lock);
	return (ssize_t)size;
}

void log_open(bool verbose)
{
	rte_openlog_stream(
		verbose ? stderr
			: fopencookie(NULL, "w", (cookie_io_functions_t){.write = take_line}));
}

void log_pass_on(void)
{
	pthread_mutex_lock(&lock);
	passes_on = true;
	pthread_mutex_unlock(&lock);
}

void log_keep_for_this_thread(void)
{
	keeps = true;
}

static void copy(char *to, const char *from)
{
	pthread_mutex_lock(&lock);
	g_strlcpy(to, from, KEPT_BYTES);
	pthread_mutex_unlock(&lock);
}

void log_forget(void)
{
	copy(kept, "");
}

void log_save_start(void)
{
	copy(at_start, kept);
}

void log_recall_start(void)
{
	copy(kept, at_start);
}

bool log_mentions(const char *words)
{
	char text[KEPT_BYTES];

	copy(text, kept);
	return strstr(text, words);
}

void log_take(GString *text)
{
	char said[KEPT_BYTES];

	copy(said, kept);
	log_forget();
	if (*said)
		g_string_append_printf(text, "\nDPDK says:\n%s", g_strchomp(said));
}
