#include "decode.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/scratch.h"

#define CHUNK (1U << 20)

static const struct place whole_file;

/* Returns 0 or an errno. */
static int read_all(int fd, struct buffer *buffer)
{
	struct stat status;

	if (fstat(fd, &status) != 0)
		return errno;
	if (status.st_size > MAX_FILE_BYTES)
		return EFBIG;
	/* A file gets all its room at once. A pipe has no size, so its buffer grows. */
	for (size_t more = status.st_size + CHUNK; buffer_reserve(buffer, more); more = CHUNK) {
		ssize_t got = read(fd, buffer->bytes + buffer->size, CHUNK);

		buffer->size += MAX(got, 0);
		if (got == 0)
			return 0;
		if (got < 0 && errno != EINTR)
			return errno;
		if (buffer->size > MAX_FILE_BYTES)
			return EFBIG;
	}
	return ENOMEM;
}

static GBytes *refuse(int error, struct diagnostics *errors)
{
	if (error == EFBIG)
		diag_add(errors, whole_file, "the file is larger than the limit of %u MiB",
			 MAX_FILE_BYTES >> 20);
	else if (error == ENOMEM)
		diag_out_of_memory(errors);
	else
		diag_add(errors, whole_file, "cannot read it: %s", g_strerror(error));
	return NULL;
}

GBytes *decode_descriptor(int fd, struct diagnostics *errors)
{
	struct buffer buffer = {0};
	int error = read_all(fd, &buffer);

	if (!error)
		return g_bytes_new_with_free_func(buffer.bytes, buffer.size, free, buffer.bytes);
	buffer_clear(&buffer);
	return refuse(error, errors);
}

GBytes *decode_file(const char *path, struct diagnostics *errors)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);

	if (fd < 0)
		return refuse(errno, errors);

	GBytes *bytes = decode_descriptor(fd, errors);

	close(fd);
	return bytes;
}

/* Detects UTF-16 and UTF-32 by a byte-order mark or by zero bytes (YAML 1.2, section 5.2). */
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

/* Returns 0 or an errno. g_convert() is avoided because it aborts if there is no memory. */
static int convert(const char *encoding, const char *from, size_t size, struct buffer *to)
{
	if (!buffer_reserve(to, size + size / 2))
		return ENOMEM;

	GIConv converter = g_iconv_open("UTF-8", encoding);
	char *out = to->bytes;
	size_t room = to->room;

	if (converter == (GIConv)-1)
		return errno;

	int error =
		g_iconv(converter, (char **)&from, &size, &out, &room) == (size_t)-1 ? EILSEQ : 0;

	g_iconv_close(converter);
	to->size = out - to->bytes;
	return error;
}

GBytes *decode_to_utf8(GBytes *raw, struct diagnostics *errors)
{
	size_t size;
	const void *bytes = g_bytes_get_data(raw, &size);
	const char *encoding = wide_encoding(bytes, size);
	struct buffer utf8 = {0};

	if (!encoding)
		return g_bytes_ref(raw);

	int error = convert(encoding, bytes, size, &utf8);

	if (!error)
		return g_bytes_new_with_free_func(utf8.bytes, utf8.size, free, utf8.bytes);
	buffer_clear(&utf8);
	if (error != EILSEQ)
		return refuse(error, errors);
	diag_add(errors, whole_file, "the file starts as %s text but is not; save it as UTF-8",
		 encoding);
	return NULL;
}
