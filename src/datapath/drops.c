#include "drops.h"

#define DROP_TEXTS(id, name, meaning) {name, meaning},

static const struct {
	const char *name;
	const char *meaning;
} texts[DROP_COUNT] = {DROP_REASONS(DROP_TEXTS)};

const char *drop_name(enum drop_reason reason)
{
	return texts[reason].name;
}

const char *drop_meaning(enum drop_reason reason)
{
	return texts[reason].meaning;
}
