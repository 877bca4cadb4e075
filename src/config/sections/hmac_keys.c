/* Reads and writes the section `hmac-keys`. */
#include "config/section.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "model/kinds/hmac_key.h"

static const char *const keys[] = {"id", "secret-file", "format", NULL};
enum {
	ID,
	SECRET_FILE,
	FORMAT
};

/*
 * Reads only a regular file, since a pipe or a device could block. Returns the size, or -1 with
 * errno set.
 */
static ssize_t read_plain_file(const char *path, uint8_t *bytes, size_t room)
{
	struct stat status;

	if (stat(path, &status) != 0)
		return -1;
	if (!S_ISREG(status.st_mode))
		return 0;

	int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	ssize_t size = file < 0 ? -1 : read(file, bytes, room);
	int cause = errno;

	if (file >= 0)
		close(file);
	errno = cause;
	return size;
}

static void read_secret(struct reader *r, node_ref node, struct hmac_key_spec *key)
{
	const char *path = spec_read_text(r, &key->file, node);
	size_t room = MAX_SECRET + sizeof("\r\n");

	if (path && *path != '/')
		error_at(r, node, "\"%s\" is relative; give the whole path", path);
	if (!path || *path != '/')
		return;

	uint8_t *secret = DRAFT_RESERVE(&r->spec, key->secret, room);
	ssize_t size = read_plain_file(path, secret, room);

	if (size < 0 && r->transaction->is_offline) {
		warning_at(
			r, node,
			"cannot read %s: %s; a stand-in key signs here, and \"run\" would refuse "
			"the file",
			path, g_strerror(errno));
		key->is_missing = true;
		size = (ssize_t)g_strlcpy((char *)secret, "stand-in", room);
	} else if (size < 0) {
		error_at(r, node, "cannot read %s: %s", path, g_strerror(errno));
		return;
	}
	/* Drops the line break that `echo` or an editor adds. */
	if (size && secret[size - 1] == '\n')
		size -= size > 1 && secret[size - 2] == '\r' ? 2 : 1;
	if (!size || size > (ssize_t)MAX_SECRET)
		error_at(r, node, "%s must be a plain file with a secret of 1 to %u bytes", path,
			 MAX_SECRET);
	SPEC_COUNT(key->secret) = size;
}

static void read_key(struct reader *r, node_ref item)
{
	struct hmac_key_spec *key = spec_begin(r, item, sizeof(*key));
	struct fields f;

	if (!key || !read_fields(r, item, "an HMAC key", keys, &f))
		return;
	key->id = read_number(r, required(r, &f, ID), 1, UINT32_MAX, 0);
	if (!reads_only_keys(r)) {
		key->format = read_choice(r, f.at[FORMAT], "HMAC format", hmac_format_names,
					  HMAC_FORMAT_COUNT, HMAC_RFC8754);
		read_secret(r, required(r, &f, SECRET_FILE), key);
	}
	if (key->id)
		spec_submit(r, KIND_HMAC_KEY, item);
}

static void write_key(struct printer *p, const struct model *model, const struct object *object)
{
	const struct hmac_key_spec *key = object->spec;

	(void)model;
	put_number(p, keys[ID], key->id);
	put_spec_text(p, keys[SECRET_FILE], &key->file);
	put_text(p, keys[FORMAT], hmac_format_names[key->format]);
}

const struct section hmac_keys_section = {"hmac-keys", KIND_HMAC_KEY, false, read_key, write_key};
