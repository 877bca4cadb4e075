#include "decompress.h"

#include <archive.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/basics.h"

#define BLOCK_BYTES 65536

struct decompressor {
	struct archive *archive;
	int fd;
	off_t size;
	bool is_empty;
	bool has_failed;
};

static ssize_t read_stream(void *cookie, char *bytes, size_t size)
{
	struct decompressor *d = cookie;
	ssize_t got = d->is_empty || d->has_failed ? 0 : archive_read_data(d->archive, bytes, size);

	d->has_failed |= got < 0;
	errno = d->has_failed ? EIO : errno;
	return d->has_failed ? -1 : got;
}

static int close_stream(void *cookie)
{
	struct decompressor *d = cookie;

	archive_read_free(d->archive);
	close(d->fd);
	g_free(d);
	return 0;
}

struct decompressor *decompress_open(const char *path, FILE **stream, char **error)
{
	int fd = strcmp(path, "-") ? open(path, O_RDONLY | O_CLOEXEC) : dup(STDIN_FILENO);
	struct archive_entry *entry;
	struct stat status = {0};

	if (fd < 0) {
		*error = g_strdup_printf("%s: %s", path, g_strerror(errno));
		return NULL;
	}
	fstat(fd, &status);

	struct decompressor *d = g_new(struct decompressor, 1);

	*d = (struct decompressor){archive_read_new(), fd, status.st_size};
	archive_read_support_filter_gzip(d->archive);
	archive_read_support_filter_zstd(d->archive);
	archive_read_support_format_raw(d->archive);
	archive_read_support_format_empty(d->archive);

	int result = archive_read_open_fd(d->archive, fd, BLOCK_BYTES)
			     ?: archive_read_next_header(d->archive, &entry);

	d->is_empty = result == ARCHIVE_EOF;
	if (result >= 0 &&
	    (*stream = fopencookie(
		     d, "r", (cookie_io_functions_t){.read = read_stream, .close = close_stream})))
		return d;
	*error = g_strdup_printf("%s: %s", path,
				 S_ISDIR(status.st_mode)
					 ? g_strerror(EISDIR)
					 : archive_error_string(d->archive) ?: "it cannot be read");
	close_stream(d);
	return NULL;
}

const char *decompress_failure(const struct decompressor *d)
{
	return d->has_failed ? archive_error_string(d->archive) ?: "it cannot be read" : NULL;
}

double decompress_progress(const struct decompressor *d)
{
	return d->size > 0 ? (double)archive_filter_bytes(d->archive, -1) / (double)d->size : 0;
}
