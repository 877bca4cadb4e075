/* The names and IANA code points of behaviors and flavors. */
#include <csid.h>

#include <strings.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
/* The combined flavor's draft numbers its code points 100 above those of REPLACE-CSID. */
#define COMBINED_OFFSET 100

static const struct behavior {
	const char *name;
	const char *usid_name; /* implies NEXT-CSID */
	const char *draft_name;
	/* The code point without PSP, USP or USD, by flavor. */
	uint8_t code[CSID_REPLACE + 1];
	/* The one with USD alone. PSP adds 1 and USP 2 to either. */
	uint8_t usd_code[CSID_REPLACE + 1];
} behaviors[CSID_BEHAVIOR_COUNT] = {
	[CSID_END] = {"End", "uN", NULL, {1, 43, 101}, {28, 47, 128}},
	[CSID_END_X] = {"End.X", "uA", NULL, {5, 52, 105}, {32, 56, 132}},
	[CSID_END_T] = {"End.T", "uT", NULL, {9, 85, 109}, {36, 89, 136}},
	[CSID_END_B6_ENCAPS] = {"End.B6.Encaps", "uB6.Encaps", NULL, {14, 93, 114}, {0}},
	[CSID_END_B6_ENCAPS_RED] =
		{"End.B6.Encaps.Red", "uB6.Encaps.Red", NULL, {27, 94, 127}, {0}},
	[CSID_END_BM] = {"End.BM", "uBM", NULL, {15, 95, 115}, {0}},
	[CSID_END_LBS] = {"End.LBS", NULL, "End.PS", {0, 96, 140}, {0}},
	[CSID_END_XLBS] = {"End.XLBS", NULL, "End.XPS", {0, 97, 141}, {0}},
	[CSID_END_DX6] = {"End.DX6", "uDX6", NULL, {16, 60, 116}, {0}},
	[CSID_END_DX4] = {"End.DX4", "uDX4", NULL, {17, 61, 117}, {0}},
	[CSID_END_DT6] = {"End.DT6", "uDT6", NULL, {18, 62, 118}, {0}},
	[CSID_END_DT4] = {"End.DT4", "uDT4", NULL, {19, 63, 119}, {0}},
	[CSID_END_DT46] = {"End.DT46", "uDT46", NULL, {20, 64, 120}, {0}},
	[CSID_END_DX2] = {"End.DX2", "uDX2", NULL, {21, 65, 121}, {0}},
	[CSID_END_DX2V] = {"End.DX2V", "uDX2V", NULL, {22, 66, 122}, {0}},
	[CSID_END_DT2U] = {"End.DT2U", "uDT2U", NULL, {23, 67, 123}, {0}},
	[CSID_END_DT2M] = {"End.DT2M", "uDT2M", NULL, {24, 68, 124}, {0}},
};

/* The spellings of each flavor. The first is the one that is printed. */
static const char *const flavors[CSID_FLAVOR_COUNT][4] = {
	[CSID_PLAIN] = {"no-csid"},
	[CSID_NEXT] = {"next-csid", "next-c-sid", "usid"},
	[CSID_REPLACE] = {"replace-csid", "replace-c-sid", "coc"},
	[CSID_NEXT_AND_REPLACE] = {"next-and-replace-csid", "next-and-replace-c-sid",
				   "next&replace-csid", "next&replace-c-sid"},
	[CSID_REPLACE_01] = {"replace-csid-01", "replace-c-sid-01"},
	[CSID_NEXT_AND_REPLACE_01] = {"next-and-replace-csid-01", "next-and-replace-c-sid-01"},
};

static bool matches(const char *name, const char *spelling)
{
	return spelling && strcasecmp(name, spelling) == 0;
}

const char *csid_behavior_name(enum csid_behavior behavior)
{
	return behavior < CSID_BEHAVIOR_COUNT ? behaviors[behavior].name : "unknown";
}

const char *csid_flavor_name(enum csid_flavor flavor)
{
	return flavor < CSID_FLAVOR_COUNT ? flavors[flavor][0] : "unknown";
}

bool csid_parse_behavior(struct csid_sid *sid, const char *name)
{
	for (unsigned i = 0; i < CSID_BEHAVIOR_COUNT; i++) {
		if (matches(name, behaviors[i].usid_name))
			sid->flavor = CSID_NEXT;
		else if (!matches(name, behaviors[i].name) &&
			 !matches(name, behaviors[i].draft_name))
			continue;
		sid->behavior = i;
		return true;
	}
	return false;
}

bool csid_parse_flavor(struct csid_sid *sid, const char *name)
{
	static const char *const pops[] = {"psp", "usp", "usd"};

	for (unsigned i = 0; i < COUNT(pops); i++)
		if (matches(name, pops[i])) {
			sid->pops |= 1U << i;
			return true;
		}
	for (unsigned i = 0; i < CSID_FLAVOR_COUNT; i++)
		for (unsigned k = 0; k < COUNT(flavors[i]); k++)
			if (matches(name, flavors[i][k])) {
				sid->flavor = i;
				return true;
			}
	return false;
}

unsigned csid_code_point(const struct csid_sid *sid)
{
	if (sid->behavior >= CSID_BEHAVIOR_COUNT || sid->flavor > CSID_NEXT_AND_REPLACE)
		return 0;

	const struct behavior *row = &behaviors[sid->behavior];
	bool combined = sid->flavor == CSID_NEXT_AND_REPLACE;
	unsigned column = combined ? CSID_REPLACE : sid->flavor;
	unsigned code = sid->pops & CSID_USD ? row->usd_code[column] : row->code[column];

	if (!code || (sid->pops && !row->usd_code[column]) ||
	    (combined && (sid->behavior == CSID_END_LBS || sid->behavior == CSID_END_XLBS)))
		return 0;
	return code + (sid->pops & (CSID_PSP | CSID_USP)) + (combined ? COMBINED_OFFSET : 0);
}

bool csid_from_code_point(struct csid_sid *sid, unsigned code_point)
{
	struct csid_sid found = *sid;

	for (unsigned behavior = 0; code_point && behavior < CSID_BEHAVIOR_COUNT; behavior++)
		for (unsigned flavor = 0; flavor <= CSID_NEXT_AND_REPLACE; flavor++)
			for (unsigned pops = 0; pops <= (CSID_PSP | CSID_USP | CSID_USD); pops++) {
				found.behavior = behavior;
				found.flavor = flavor;
				found.pops = pops;
				if (csid_code_point(&found) == code_point) {
					*sid = found;
					return true;
				}
			}
	return false;
}
