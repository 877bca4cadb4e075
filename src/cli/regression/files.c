#include "files.h"

static const char *const suffixes[] = {".pcap",      ".pcapng",   ".pcap.gz",
				       ".pcapng.gz", ".pcap.zst", ".pcapng.zst"};

static char *path_of(const char *directory, const char *port, const char *suffix)
{
	g_autoptr(GString) name = g_string_new(port);

	g_string_replace(name, "/", "%2F", 0);
	return g_strconcat(directory, "/", name->str, suffix, NULL);
}

char *port_file(const char *directory, const char *port)
{
	return path_of(directory, port, suffixes[0]);
}

char *find_port_file(const char *directory, const char *port)
{
	FOR_EACH(suffix, suffixes, G_N_ELEMENTS(suffixes)) {
		g_autofree char *path = path_of(directory, port, *suffix);

		if (g_file_test(path, G_FILE_TEST_EXISTS | G_FILE_TEST_IS_SYMLINK))
			return g_steal_pointer(&path);
	}
	return NULL;
}

char *port_of_file(const char *name)
{
	FOR_EACH(suffix, suffixes, G_N_ELEMENTS(suffixes)) {
		if (!g_str_has_suffix(name, *suffix))
			continue;

		GString *port = g_string_new_len(name, (gssize)(strlen(name) - strlen(*suffix)));

		g_string_replace(port, "%2F", "/", 0);
		return g_string_free(port, false);
	}
	return NULL;
}

static int by_name(const void *a, const void *b)
{
	return strcmp(*(char *const *)a, *(char *const *)b);
}

GPtrArray *list_directory(const char *directory, char **error)
{
	g_autoptr(GError) failure = NULL;
	g_autoptr(GDir) listing = g_dir_open(directory, 0, &failure);

	if (!listing) {
		if (failure->code != G_FILE_ERROR_NOENT && !*error)
			*error = g_strdup(failure->message);
		return NULL;
	}

	GPtrArray *names = g_ptr_array_new_with_free_func(g_free);

	for (const char *name; (name = g_dir_read_name(listing));)
		g_ptr_array_add(names, g_strdup(name));
	g_ptr_array_sort(names, by_name);
	return names;
}
