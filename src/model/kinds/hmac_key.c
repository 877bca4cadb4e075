#include "hmac_key.h"

#include "model/change_error.h"

const char *const hmac_format_names[HMAC_FORMAT_COUNT] = {"rfc8754", "linux"};

static void key_of(const void *spec, struct key *key)
{
	key->size = 0;
	key_append(key, spec, sizeof(uint32_t));
}

struct object *hmac_key_use(struct change *change, const uint32_t *id)
{
	struct object *key =
		*id ? store_find(change->commit->model, KIND_HMAC_KEY, id, sizeof(*id)) : NULL;

	/* If the user is not in the input, the error is reported for the removal of the key. */
	if (key && (key->spec || !change->item))
		change_use(change, key, USE_VALUE);
	else if (*id)
		change_error(change, id, "unknown HMAC key %u; add it under \"hmac-keys\"", *id);
	return key && key->spec ? key : NULL;
}

static void identify(GString *out, const void *spec, const void *value)
{
	(void)value;
	g_string_append_printf(out, "%u", ((const struct hmac_key_spec *)spec)->id);
}

static void describe(GString *out, const struct object *object, enum version version)
{
	const struct hmac_key_spec *key = spec_in(object, version),
				   *old = spec_in(object, VERSION_OLD);

	g_string_append_printf(out, "%s, from %s", hmac_format_names[key->format],
			       spec_text(&key->file));
	if (old && (SPEC_COUNT(old->secret) != SPEC_COUNT(key->secret) ||
		    memcmp(SPEC_ITEMS(old->secret), SPEC_ITEMS(key->secret),
			   SPEC_COUNT(key->secret)) != 0))
		g_string_append(out, ", with a new secret");
}

const struct kind_ops hmac_key_kind = {
	KIND_HMAC_KEY,    .noun = "HMAC key",       .plural = "HMAC keys", .limit = MAX_HMAC_KEYS,
	.key_of = key_of, .derive = derive_nothing, .identify = identify,  .describe = describe};
