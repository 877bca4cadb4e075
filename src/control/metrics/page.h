/*
 * Writes metrics in Prometheus's text format, in pieces, so that a large page does not hold up the
 * control thread.
 */
#pragma once

#include <event2/buffer.h>

#include "base/basics.h"
#include "base/yield.h"

struct page {
	struct evbuffer *out;
	GString *text; /* not yet in `out` */
	struct yield_hook *yield;
	const char *name; /* of the family being written */
};

void page_family(struct page *page, const char *name, const char *help);
/* `label` may be NULL. */
void page_sample(struct page *page, const char *label, const char *value, uint64_t number);
/* A sample with a second label, named `part`, whose value is the number `which`. */
void page_sample_of(struct page *page, const char *label, const char *value, const char *part,
		    size_t which, double number);
/* Like page_sample_of(), with a text as the second value. */
void page_sample_named(struct page *page, const char *label, const char *value, const char *part,
		       const char *which, uint64_t number);
void page_single(struct page *page, const char *name, const char *help, uint64_t number);
void page_flush(struct page *page);
