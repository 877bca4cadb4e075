#include "reader.h"

#include "base/protocol.h"

size_t item_count(node_ref list)
{
	if (!list)
		return 0;
	return list->kind == TREE_LIST ? list->count : 1;
}

node_ref item_at(const struct reader *r, node_ref list, size_t index)
{
	if (!list || index >= item_count(list))
		return NULL;
	return list->kind == TREE_LIST ? tree_child(&r->tree, list, index) : list;
}

void error_at(struct reader *r, node_ref node, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	diag_addv(r->errors, node->place, format, args);
	va_end(args);
}

void warning_at(struct reader *r, node_ref node, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	if (r->transaction)
		diag_addv(&r->transaction->warnings, node->place, format, args);
	va_end(args);
}

void error_unknown(struct reader *r, node_ref node, const char *what, const char *const *names,
		   size_t count)
{
	const char *word = tree_text(&r->tree, node);
	g_autofree char *hint =
		diag_suggest(word, names, r->errors->count < MAX_DIAGNOSTICS ? count : 0);

	error_at(r, node, "unknown %s \"%s\"; %s", what, word, hint);
}

static bool is_key(const char *text, const char *key)
{
	for (; *key; text++, key++)
		if (*text != *key && (*text == '_' ? '-' : g_ascii_tolower(*text)) != *key)
			return false;
	return !*text;
}

static void error_in_key(struct reader *r, node_ref key, const char *const *keys)
{
	const char *text = tree_text(&r->tree, key);

	if (strchr(text, '='))
		error_at(r, key, "unknown key \"%s\"; inside { }, quote a value that has commas",
			 text);
	else if (strchr(text, ':'))
		error_at(r, key, "unknown key \"%s\"; put a space after the colon", text);
	else
		error_unknown(r, key, "key", keys, g_strv_length((char **)keys));
}

static bool has_merge_key(const struct reader *r, node_ref map)
{
	for (size_t i = 0; i < map->count; i += 2) {
		node_ref key = tree_child(&r->tree, map, i);

		if (key->kind == TREE_TEXT && strcmp(tree_text(&r->tree, key), "<<") == 0)
			return true;
	}
	return false;
}

/*
 * Warns of a blank value, which a template may leave by accident. A "null" that undoes a merged
 * value is intended.
 */
static void warn_of_no_value(struct reader *r, node_ref map, node_ref key)
{
	if (!*tree_text(&r->tree, key + 1) || !has_merge_key(r, map))
		warning_at(
			r, key,
			"\"%s\" has no value, so it counts as absent; give it one, or remove the "
			"key",
			tree_text(&r->tree, key));
}

/* Collects a mapping's values. Keys in `taken` stay, since a mapping overrides what it merges. */
// NOLINTNEXTLINE(misc-no-recursion): bounded by `depth`
static void collect(struct reader *r, node_ref map, struct fields *fields, unsigned *taken,
		    unsigned depth)
{
	node_ref merged = NULL;
	unsigned seen = 0;

	for (size_t i = 0; i < map->count; i += 2) {
		node_ref key = tree_child(&r->tree, map, i), value = key + 1;
		const char *text = read_text(r, key);
		unsigned k = 0;

		if (!text)
			continue;
		while (fields->keys[k] && !is_key(text, fields->keys[k]))
			k++;
		if (fields->keys[k]) {
			if (seen & 1U << k)
				error_at(r, key, "duplicate key \"%s\"; keep one of the two", text);
			else if (!(*taken & 1U << k) && value->kind != TREE_NULL)
				fields->at[k] = value;
			else if (!(*taken & 1U << k))
				warn_of_no_value(r, map, key);
			seen |= 1U << k;
		} else if (strcmp(text, "<<") == 0) {
			if (merged)
				error_at(r, key,
					 "duplicate key \"<<\"; merge several as <<: [*a, *b]");
			merged = value;
			/* "x-" keys are ignored, and can hold anchors */
		} else if (!g_str_has_prefix(text, "x-")) {
			error_in_key(r, key, fields->keys);
		}
	}
	*taken |= seen;
	FOR_EACH_ITEM(r, source, merged) {
		if (source->kind != TREE_MAP)
			error_at(r, source, "only mappings can be merged with <<");
		else if (depth == MAX_DEPTH)
			error_at(r, source, "merges nested deeper than the limit of %u", MAX_DEPTH);
		else
			collect(r, source, fields, taken, depth + 1);
	}
}

bool read_fields(struct reader *r, node_ref node, const char *what, const char *const *keys,
		 struct fields *fields)
{
	unsigned taken = 0;

	*fields = (struct fields){.owner = node, .what = what, .keys = keys};
	if (node && node->kind != TREE_MAP) {
		error_at(r, node, "%s must be a mapping, with keys such as \"%s: ...\"", what,
			 keys[0]);
		fields->owner = NULL;
	} else if (node) {
		collect(r, node, fields, &taken, 0);
	}
	return fields->owner;
}

node_ref required(struct reader *r, const struct fields *fields, unsigned key)
{
	if (!fields->at[key] && fields->owner)
		error_at(r, fields->owner, "%s needs \"%s\"; add that key", fields->what,
			 fields->keys[key]);
	return fields->at[key];
}

const char *read_text(struct reader *r, node_ref node)
{
	static const char *const kinds[] = {
		[TREE_NULL] = "nothing", [TREE_LIST] = "a list", [TREE_MAP] = "a mapping"};

	if (!node)
		return NULL;
	if (node->kind == TREE_TEXT)
		return tree_text(&r->tree, node);
	error_at(r, node, "expected a single value here, not %s", kinds[node->kind]);
	return NULL;
}

bool name_is_valid(const char *name)
{
	size_t length = 0;

	while (name[length] && !g_ascii_iscntrl(name[length]))
		length++;
	return length && length <= MAX_NAME && !name[length];
}

const char *read_name(struct reader *r, node_ref node)
{
	const char *name = read_text(r, node);

	if (!name || name_is_valid(name))
		return name;
	error_at(r, node, "\"%s\" cannot be a name; use 1 to %d printable characters", name,
		 MAX_NAME);
	return NULL;
}

uint32_t read_number(struct reader *r, node_ref node, uint32_t least, uint32_t most,
		     uint32_t fallback)
{
	const char *text = read_text(r, node);
	uint64_t number;

	if (!text)
		return fallback;
	if (number_parse(text, &number) && number >= least && number <= most)
		return number;
	error_at(r, node, "\"%s\" is not valid here; use a whole number from %u to %u", text, least,
		 most);
	return fallback;
}

unsigned read_choice(struct reader *r, node_ref node, const char *what, const char *const *names,
		     size_t count, unsigned fallback)
{
	const char *text = read_text(r, node);

	if (!text)
		return fallback;
	for (unsigned i = 0; i < count; i++)
		if (g_ascii_strcasecmp(text, names[i]) == 0)
			return i;
	error_unknown(r, node, what, names, count);
	return fallback;
}

bool read_flag(struct reader *r, node_ref node)
{
	static const char *const names[] = {"false", "true", "no", "yes", "off", "on", "0", "1"};

	return read_choice(r, node, "truth value", names, G_N_ELEMENTS(names), 0) % 2;
}

uint8_t read_dscp(struct reader *r, node_ref node)
{
	static const char *const names[] = {
		"be",   "default", "le",   "ef",   "voice-admit", "cs0",  "cs1",  "cs2",  "cs3",
		"cs4",  "cs5",     "cs6",  "cs7",  "af11",        "af12", "af13", "af21", "af22",
		"af23", "af31",    "af32", "af33", "af41",        "af42", "af43"};
	static const uint8_t values[] = {0,  0,  1,  46, 44, 0,  8,  16, 24, 32, 40, 48, 56,
					 10, 12, 14, 18, 20, 22, 26, 28, 30, 34, 36, 38};

	_Static_assert(G_N_ELEMENTS(names) == G_N_ELEMENTS(values), "a value for each name");
	if (node && node->kind == TREE_TEXT && g_ascii_isalpha(*tree_text(&r->tree, node)))
		return values[read_choice(r, node, "DSCP", names, G_N_ELEMENTS(names), 0)];
	return read_number(r, node, 0, DSCP_VALUES - 1, 0);
}

uint32_t read_kbps(struct reader *r, node_ref node)
{
	const char *text = read_text(r, node);
	char *end = NULL;
	double mbps = text ? g_ascii_strtod(text, &end) : 0;

	if (text && (*end || !(mbps >= 0.001 && mbps <= MAX_MBPS))) {
		error_at(r, node, "\"%s\" is not valid here; use a number from 0.001 to %d", text,
			 MAX_MBPS);
		return 0;
	}
	return (uint32_t)((2000 * mbps + 1) / 2);
}

bool read_address(struct reader *r, node_ref node, struct ip_addr *addr)
{
	const char *text = read_text(r, node);

	if (!text || ip_parse(text, addr))
		return text;
	error_at(r, node, "\"%s\" is not an IP address; %s", text,
		 strchr(text, '/') ? "leave out the length"
				   : "write it as 2001:db8::1 or 192.0.2.1");
	return false;
}

bool read_unicast(struct reader *r, node_ref node, struct ip_addr *addr)
{
	if (!read_address(r, node, addr))
		return false;
	if (!ip_is_unicast(addr))
		error_at(r, node, "%s cannot be a node's address; use a unicast one",
			 ip_text(addr).text);
	return ip_is_unicast(addr);
}

bool read_source(struct reader *r, node_ref node, struct ip_addr *addr)
{
	if (!read_unicast(r, node, addr))
		return false;
	if (addr->family == IP6 && !ip_is_link_local(addr))
		return true;
	error_at(r, node, "source goes into pushed headers; use a routable IPv6 address");
	return false;
}

bool read_ip6(struct reader *r, node_ref node, struct csid_addr *addr)
{
	struct ip_addr parsed;

	if (!read_address(r, node, &parsed))
		return false;
	if (parsed.family != IP6)
		error_at(r, node, "%s is an IPv4 address; use an IPv6 one here",
			 ip_text(&parsed).text);
	memcpy(addr->bytes, parsed.bytes, sizeof(addr->bytes));
	return parsed.family == IP6;
}

bool read_prefix(struct reader *r, node_ref node, struct ip_prefix *prefix)
{
	const char *text = read_text(r, node);

	if (!text || ip_parse_prefix(text, prefix))
		return text;
	error_at(r, node, "\"%s\" is not a prefix; write it as 2001:db8::/32 or 192.0.2.0/24",
		 text);
	return false;
}

bool read_network(struct reader *r, node_ref node, struct ip_prefix *prefix)
{
	if (!read_prefix(r, node, prefix))
		return false;

	struct ip_prefix network = ip_network(&prefix->addr, prefix->len);

	if (ip_equal(&network.addr, &prefix->addr))
		return true;
	error_at(r, node, "%s has bits set after its length; did you mean \"%s\"?",
		 ip_prefix_text(prefix).text, ip_prefix_text(&network).text);
	return false;
}

bool read_mac(struct reader *r, node_ref node, struct mac_addr *mac)
{
	const char *text = read_text(r, node);

	if (!text)
		return false;
	if (!mac_parse(text, mac))
		error_at(r, node, "\"%s\" is not a MAC address; write it as 02:00:00:00:00:01",
			 text);
	else if (mac_is_group(mac))
		error_at(r, node, "%s is a group address; use a MAC whose first byte is even",
			 text);
	else
		return true;
	return false;
}
