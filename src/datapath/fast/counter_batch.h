/* What counters are owed, until it is known which packets are not dropped (RFC 8986 6). */
#pragma once

#include "datapath/common/instance.h"
#include "vector/vector.h"

#define LEDGER_PAGES 15 /* one for the VLANs on the way in, and one for each step */

enum page_kind {
	PAGE_VLAN_IN, /* this one counts whatever becomes of the packet */
	PAGE_SID,
	PAGE_POLICY,
	PAGE_VLAN_OUT,
};

/* A copy of two arrays at one stage, which costs the loops nothing for each packet. */
struct page {
	uint32_t
		object[DATAPATH_BURST]; /* an interface, an entry, or for the last kind a counter */
	uint32_t len[DATAPATH_BURST];
	set packets;
	set decapsulated; /* by these SIDs */
	enum page_kind kind;
} __attribute__((aligned(64)));

struct ledger {
	struct page *end;
	struct page leaving; /* of PAGE_VLAN_OUT */
	struct page pages[LEDGER_PAGES];
};

ALWAYS_INLINE struct page *ledger_add(struct ledger *ledger, enum page_kind kind, set packets)
{
	struct page *page = ledger->end++;

	page->kind = kind;
	page->packets = packets;
	page->decapsulated = 0;
	return page;
}

ALWAYS_INLINE uint32_t page_counter(const struct page *page, enum page_kind kind, size_t i)
{
	switch (kind) {
	case PAGE_VLAN_IN:
		return ((const struct fib_interface *)low_pointer(page->object[i]))->rx_counter;
	case PAGE_SID:
		return ((const struct fib_sid *)fib_object(page->object[i], FIB_SID))->counter;
	case PAGE_POLICY:
		return ((const struct fib_encap *)fib_object(page->object[i], FIB_ENCAP))->counter;
	default:
		return page->object[i];
	}
}

/* SIDs and policies count IP bytes. */
ALWAYS_INLINE unsigned page_uncounted(enum page_kind kind)
{
	return kind == PAGE_SID || kind == PAGE_POLICY ? ETHER_SIZE : 0;
}

ALWAYS_INLINE void pay_each(set packets, bool is_run, struct fib_counter *counters,
			    const struct page *page, enum page_kind kind)
{
	FOR_EACH_IN(i, packets, is_run)
		credit(&counters[page_counter(page, kind, i)], 1,
		       page->len[i] - page_uncounted(kind));
}

/* Additions to one counter would each wait for the last, so a page that has only one is summed. */
ALWAYS_INLINE void pay_page(struct fib_counter *counters, const struct page *page,
			    enum page_kind kind)
{
	set packets = page->packets;
	size_t first = set_first(packets), count = set_size(packets);

	if (packets & ~set_equal(page->object, page->object[first]))
		BY_SHAPE(pay_each, packets, counters, page, kind);
	else
		credit(&counters[page_counter(page, kind, first)], count,
		       set_sum(page->len, packets) - count * page_uncounted(kind));
}

static inline void ledger_pay(const struct ledger *ledger, struct fib_counter *counters)
{
	FOR_EACH(page, ledger->pages, ledger->end - ledger->pages) {
		if (!page->packets)
			continue;
		if (page->kind == PAGE_SID)
			pay_page(counters, page, PAGE_SID);
		else if (page->kind == PAGE_POLICY)
			pay_page(counters, page, PAGE_POLICY);
		else
			pay_page(counters, page, PAGE_VLAN_IN);
	}
	if (ledger->leaving.packets)
		pay_page(counters, &ledger->leaving, PAGE_VLAN_OUT);
}
