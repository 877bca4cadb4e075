/* Reading a file and finding its encoding. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/pages.h"
#include "text.h"

#define CHUNK (1U << 20)

static const struct place whole_file;

/* Returns 0 or an errno. */
static int read_all(int fd, GByteArray *bytes)
{
	struct stat status;

	if (fstat(fd, &status) != 0)
		return errno;
	if (status.st_size > CONFIG_MAX_BYTES)
		return EFBIG;
	/* Room for all of it at once. A pipe has no size, and grows as it is read. */
	g_byte_array_set_size(bytes, status.st_size + CHUNK);
	prefer_huge_pages(bytes->data, bytes->len);
	bytes->len = 0;
	for (;;) {
		unsigned size = bytes->len;

		g_byte_array_set_size(bytes, size + CHUNK);

		ssize_t got = read(fd, bytes->data + size, CHUNK);

		bytes->len = size + MAX(got, 0);
		if (got == 0)
			return 0;
		if (got < 0 && errno != EINTR)
			return errno;
		if (bytes->len > CONFIG_MAX_BYTES)
			return EFBIG;
	}
}

GBytes *text_read(const char *path, struct faults *faults)
{
	GByteArray *bytes = g_byte_array_new();
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	int error = fd < 0 ? errno : read_all(fd, bytes);

	if (fd >= 0)
		close(fd);
	if (!error)
		return g_byte_array_free_to_bytes(bytes);
	if (error == EFBIG)
		faults_add(faults, whole_file, "the file is larger than the limit of %u MiB",
			   CONFIG_MAX_BYTES >> 20);
	else
		faults_add(faults, whole_file, "cannot read it: %s", g_strerror(error));
	g_byte_array_unref(bytes);
	return NULL;
}

/* YAML 1.2 section 5.2: a byte-order mark, or the zeros around the first ASCII character. */
static const char *wide_encoding(const uint8_t *b, size_t size)
{
	if (size < 4)
		return NULL;
	if (!b[0] && !b[1])
		return "UTF-32BE";
	if (!b[2] && !b[3] && (!b[1] || b[1] == 0xfe))
		return "UTF-32LE";
	if (!b[0] || (b[0] == 0xfe && b[1] == 0xff))
		return "UTF-16BE";
	return !b[1] || (b[0] == 0xff && b[1] == 0xfe) ? "UTF-16LE" : NULL;
}

GBytes *text_decode(GBytes *raw, struct faults *faults)
{
	size_t size, converted;
	const void *bytes = g_bytes_get_data(raw, &size);
	const char *encoding = wide_encoding(bytes, size);

	if (!encoding)
		return g_bytes_ref(raw);

	char *utf8 = g_convert(bytes, (gssize)size, "UTF-8", encoding, NULL, &converted, NULL);

	if (utf8)
		return g_bytes_new_take(utf8, converted);
	faults_add(faults, whole_file, "the file starts as %s text but is not; save it as UTF-8",
		   encoding);
	return NULL;
}
