#include "datapath/common/headers.h"
#include "table.h"
#include "traffic/pcap/reader.h"

#define MAX_CAPTURED_BYTES (256U << 20)
#define MIN_SIZE 64
#define MAX_SIZE 9216

const struct workload *workload_at(size_t index)
{
	return workload_table[index].name ? &workload_table[index] : NULL;
}

const struct workload *workload_find(const char *name, char **error)
{
	g_autoptr(GPtrArray) names = g_ptr_array_new();

	for (const struct workload *w = workload_table; w->name; w++) {
		if (g_ascii_strcasecmp(name, w->name) == 0)
			return w;
		g_ptr_array_add(names, (void *)w->name);
	}

	g_autofree char *hint = diag_suggest(name, (const char *const *)names->pdata, names->len);

	*error = g_strdup_printf("unknown workload \"%s\"; %s", name, hint);
	return NULL;
}

const char *workload_name(const struct workload *workload)
{
	return workload->name;
}

const char *workload_summary(const struct workload *workload)
{
	return workload->summary;
}

GPtrArray *workload_read(const char *path, const struct mac_addr *mac, char **error)
{
	g_autoptr(GPtrArray) frames =
		g_ptr_array_new_with_free_func((GDestroyNotify)g_byte_array_unref);
	struct capture *capture = capture_open(path, mac, error);
	struct capture_frame frame;
	size_t bytes = 0;

	while (!*error && capture_read(capture, &frame, error)) {
		bytes += frame.len + sizeof(GByteArray);
		if (frame.is_snapped || frame.len < ETHER_SIZE || frame.len > MAX_SIZE)
			*error = g_strdup_printf(
				"%s: frame %u is cut short, or longer than %d bytes", path,
				frames->len + 1, MAX_SIZE);
		else if (bytes > MAX_CAPTURED_BYTES)
			*error = g_strdup_printf(
				"%s: more than the limit of %u MiB; cut it with editcap", path,
				MAX_CAPTURED_BYTES >> 20);
		else
			g_ptr_array_add(frames, g_byte_array_append(g_byte_array_new(), frame.bytes,
								    frame.len));
	}
	capture_close(capture);
	if (!*error && !frames->len)
		*error = g_strdup_printf("%s has no frames", path);
	return *error ? NULL : g_steal_pointer(&frames);
}

char *workload_size_notice(const struct workload *workload, unsigned size, const GPtrArray *frames)
{
	unsigned asked = size == WORKLOAD_IMIX ? MIN_SIZE : size, raised = 0;

	for (size_t i = 0; size != WORKLOAD_OWN_SIZE && i < frames->len; i++) {
		unsigned len = ((const GByteArray *)frames->pdata[i])->len + WORKLOAD_FCS;

		if (len > asked && (size != WORKLOAD_IMIX || len < WORKLOAD_MIDDLE_IMIX))
			raised = MAX(raised, len);
	}
	return raised ? g_strdup_printf("%s: %u bytes are too few for its headers and a sequence "
					"number, so those frames have up to %u",
					workload->name, asked, raised)
		      : NULL;
}

double workload_mean_size(const GPtrArray *frames)
{
	double sum = 0;

	for (size_t i = 0; i < frames->len; i++)
		sum += ((const GByteArray *)frames->pdata[i])->len + WORKLOAD_FCS;
	return sum / frames->len;
}

GArray *workload_parse_sizes(const char *text, char **error)
{
	g_autoptr(GArray) sizes = g_array_new(false, false, sizeof(unsigned));
	g_auto(GStrv) words = g_strsplit(text ? text : "", ",", 0);

	for (char **word = words; *word; word++) {
		uint64_t size = WORKLOAD_IMIX;

		if (g_ascii_strcasecmp(*word, "imix") != 0 &&
		    (!number_parse(*word, &size) || size < MIN_SIZE || size > MAX_SIZE)) {
			*error =
				g_strdup_printf("\"%s\" is not a frame size; use %d to %d, or imix",
						*word, MIN_SIZE, MAX_SIZE);
			return NULL;
		}
		g_array_append_vals(sizes, &(unsigned){size}, 1);
	}
	if (!sizes->len)
		g_array_append_vals(sizes, &(unsigned){WORKLOAD_OWN_SIZE}, 1);
	return g_steal_pointer(&sizes);
}

unsigned workload_largest(const GArray *sizes)
{
	unsigned largest = 0;

	for (size_t i = 0; i < sizes->len; i++)
		largest = MAX(largest, g_array_index(sizes, unsigned, i) == WORKLOAD_IMIX
					       ? WORKLOAD_LONGEST_IMIX
					       : g_array_index(sizes, unsigned, i));
	return largest;
}
